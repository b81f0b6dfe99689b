"""Finding fixed cameras' poses from the people who walk by."""
