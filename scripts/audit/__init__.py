"""The parts of `town_audit.py`. None imports anything of ctpr."""
