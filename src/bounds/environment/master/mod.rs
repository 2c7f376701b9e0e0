//! From the head and the counts to multipliers.

mod column;
mod head;
mod lp;
mod noise;
mod restricted;
mod stabiliser;

pub use column::MasterColumn;
pub use head::{Circuit, Form, Gate, Head, HeadState, Neuron, Nodes};
pub use lp::{Column, Lagrangian, Master, Optimum};
pub use noise::Magnitudes;
pub use restricted::Restricted;
pub use stabiliser::Stabiliser;
