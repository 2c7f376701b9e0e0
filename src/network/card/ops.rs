//! The entries of a card's `layers`, read and written.

use std::fmt;

use serde::{Deserialize, Deserializer};

use super::schema::quoted;
use crate::files::excerpt;
use crate::molecule::BondKind;
use crate::network::Pooling;

pub(super) const MAX_LAYERS: usize = 256;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(tag = "op", rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Layer {
    Gcn {
        key: String,
    },
    Sage {
        key: String,
        aggr: Aggregate,
    },
    GraphConv {
        key: String,
        aggr: Aggregate,
    },
    Gin {
        key: String,
    },
    BondMessage {
        #[serde(deserialize_with = "bond_kind")]
        bond: BondKind,
        conjugated: bool,
        layers: Vec<Layer>,
    },
    BatchNorm {
        key: String,
        eps: Option<f64>,
    },
    Linear {
        key: String,
    },
    // With braces, so that stray fields are refused here too.
    Relu {},
    Sigmoid {},
    Tanh {
        channels: Option<usize>,
    },
    Elu {
        channels: Option<usize>,
    },
    Pool {
        #[serde(deserialize_with = "pools")]
        aggr: Vec<Pooling>,
    },
}

/// How the vectors of an atom's neighbours, or of a molecule's atoms, are joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Aggregate {
    /// Their sum.
    #[serde(alias = "add")]
    Sum,
    /// Their mean, which is zero if there are none.
    Mean,
}

impl Layer {
    pub fn pool(aggr: Aggregate) -> Self {
        Self::Pool { aggr: vec![if aggr == Aggregate::Sum { Pooling::Sum } else { Pooling::Mean }] }
    }

    pub fn key(&self) -> Option<&str> {
        match self {
            Self::Gcn { key }
            | Self::Sage { key, .. }
            | Self::GraphConv { key, .. }
            | Self::Gin { key }
            | Self::BatchNorm { key, .. }
            | Self::Linear { key } => Some(key),
            _ => None,
        }
    }

    pub fn op(&self) -> &'static str {
        match self {
            Self::Gcn { .. } => "gcn",
            Self::Sage { .. } => "sage",
            Self::GraphConv { .. } => "graph_conv",
            Self::Gin { .. } => "gin",
            Self::BondMessage { .. } => "bond_message",
            Self::BatchNorm { .. } => "batch_norm",
            Self::Linear { .. } => "linear",
            Self::Relu {} => "relu",
            Self::Sigmoid {} => "sigmoid",
            Self::Tanh { .. } => "tanh",
            Self::Elu { .. } => "elu",
            Self::Pool { .. } => "pool",
        }
    }

    fn may_precede_bond_message(&self) -> bool {
        matches!(
            self,
            Self::Gcn { .. }
                | Self::Sage { .. }
                | Self::GraphConv { .. }
                | Self::BondMessage { .. }
        )
    }

    fn reads_other_atoms(&self) -> bool {
        self.may_precede_bond_message() || matches!(self, Self::Gin { .. } | Self::Pool { .. })
    }
}

pub(super) fn check_layers(all: &[Layer]) -> Result<(), String> {
    check_length(all)?;
    for (index, layer) in all.iter().enumerate() {
        let Layer::BondMessage { layers, .. } = layer else { continue };
        let fault = |cause: &str| format!("layer {}, a `bond_message`, {cause}", index + 1);
        check_length(layers)?;
        if !all[..index].last().is_some_and(Layer::may_precede_bond_message) {
            return Err(fault("must directly follow a `gcn`, a `sage` or a `graph_conv`"));
        } else if let Some(inner) = layers.iter().find(|inner| inner.reads_other_atoms()) {
            return Err(fault(&format!("cannot hold a `{}`", inner.op())));
        }
    }
    match all.iter().filter(|layer| matches!(layer, Layer::Pool { .. })).count() {
        1 => Ok(()),
        pools => Err(format!("`layers` must have exactly one `pool`, but has {pools}")),
    }
}

fn check_length(layers: &[Layer]) -> Result<(), String> {
    if layers.len() > MAX_LAYERS {
        return Err(format!("`layers` has more than the limit of {MAX_LAYERS} entries"));
    }
    Ok(())
}

fn bond_kind<'de, D: Deserializer<'de>>(from: D) -> Result<BondKind, D::Error> {
    let mark = String::deserialize(from)?;
    let kind = BondKind::ALL.into_iter().find(|kind| kind.mark() == mark);
    kind.ok_or_else(|| unsupported(&mark, &BondKind::ALL.map(BondKind::mark)))
}

const POOLS: [(&str, Pooling); 4] =
    [("sum", Pooling::Sum), ("add", Pooling::Sum), ("mean", Pooling::Mean), ("max", Pooling::Max)];

/// One name, or a list of them.
fn pools<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Pooling>, D::Error> {
    let names = match toml::Value::deserialize(from)? {
        toml::Value::Array(names) if (1..POOLS.len()).contains(&names.len()) => names,
        name => vec![name],
    };
    let pool = |name: &toml::Value| {
        let name = name.as_str().map_or_else(|| name.to_string(), str::to_owned);
        let known = POOLS.into_iter().find(|pool| pool.0 == name);
        known.map(|pool| pool.1).ok_or_else(|| unsupported(&name, &POOLS.map(|pool| pool.0)))
    };
    names.iter().map(pool).collect()
}

fn unsupported<E: serde::de::Error>(value: &str, expected: &[&str]) -> E {
    let (value, expected) = (excerpt(value), expected.join("`, `"));
    E::custom(format!("unsupported value `{value}`, expected one of `{expected}`"))
}

impl fmt::Display for Aggregate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Sum { "\"sum\"" } else { "\"mean\"" })
    }
}

/// The layer's entry in a card.
impl fmt::Display for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{{ op = \"{}\"", self.op())?;
        if let Some(key) = self.key() {
            write!(f, ", key = {}", quoted(key))?;
        }
        match self {
            Self::Sage { aggr, .. } | Self::GraphConv { aggr, .. } => write!(f, ", aggr = {aggr}")?,
            Self::BondMessage { bond, conjugated, layers } => {
                let layers = Vec::from_iter(layers.iter().map(Self::to_string)).join(", ");
                let mark = bond.mark();
                write!(f, ", bond = \"{mark}\", conjugated = {conjugated}, layers = [{layers}]")?;
            }
            Self::BatchNorm { eps: Some(eps), .. } => write!(f, ", eps = {eps:?}")?,
            Self::Tanh { channels: Some(channels) } | Self::Elu { channels: Some(channels) } => {
                write!(f, ", channels = {channels}")?;
            }
            Self::Pool { aggr } => {
                let pools = aggr.iter().filter_map(|&it| POOLS.iter().find(|pool| pool.1 == it));
                match &Vec::from_iter(pools.map(|pool| pool.0))[..] {
                    [name] => write!(f, ", aggr = {name:?}")?,
                    names => write!(f, ", aggr = {names:?}")?,
                }
            }
            _ => {}
        }
        f.write_str(" }")
    }
}
