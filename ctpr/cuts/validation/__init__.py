"""Holding cuts against plans: in a run by the guard, and beforehand by `ctpr check-cuts`."""
