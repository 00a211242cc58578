"""`ctpr.plugins.row`, under the name that release 0.1.0 gave it."""

from ctpr.plugins.row import *  # noqa: F403
