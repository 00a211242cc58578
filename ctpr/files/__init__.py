"""Files that ctpr writes: instances, and plans as VRPLIB's solutions."""
