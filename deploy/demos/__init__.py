"""The demos that ship with the package."""
