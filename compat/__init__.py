"""A package only so that its `conftest` does not clash with that of the other tests."""
