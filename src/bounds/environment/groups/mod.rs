//! What a molecule is made of, and what a node still allows.

mod conjugation;
mod count;
mod direction;
mod domain;
mod embedding;
mod first_layer;
mod fragment;
mod group;
mod leaves;
mod limits;
mod motif;
mod motifs;
mod scope;
mod sites;
mod stages;
mod steps;
mod third;

pub use count::{Count, Kind};
pub use direction::Direction;
pub use domain::{Domain, Member, Port};
pub use embedding::{Embedding, Neighbours, Site};
pub use fragment::Fragment;
pub use group::{Group, Joint};
pub use limits::{Limits, copies_in_sight};
pub use motif::{Motif, Star};
pub use motifs::{LeastRings, Motifs};
pub use scope::Scope;
pub use sites::{assemble, dissect};
pub use stages::Stage;
pub use steps::Steps;
pub use third::stacked_weights;
