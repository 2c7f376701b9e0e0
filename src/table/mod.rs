//! Tables of SMILES and values, as people save them.
