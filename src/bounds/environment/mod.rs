//! The environment relaxation: an LP over how many atoms have each environment.
