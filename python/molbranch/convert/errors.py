"""The one error of conversion."""


class UnsupportedModel(ValueError):
    """The model or its featuriser computes something that molbranch cannot express exactly."""
