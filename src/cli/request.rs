//! The commands' flags as keywords, for bindings to other languages.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use serde_json::{Map, Value};

use super::keywords::{command, parse, words};
use super::space_flags::SpaceFlags;
use super::{CompareRequest, SolveRequest, compare, solve, train};
use crate::network::Network;
use crate::search::branching::BranchingRule;
use crate::space::Space;
use crate::train::{Fit, Settings, fit};
use crate::{Error, Result, files};

/// Flags by name, with the values that a problem file would give them. Unlike a command, nothing
/// here prints, handles a signal or ends the process.
#[derive(Clone, Debug, Default)]
pub struct Keywords(Map<String, Value>);

impl Keywords {
    /// Reads a JSON object such as `{"atoms": "4..8", "stable": true, "forbid": ["OO"]}`.
    pub fn from_json(text: &str) -> Result<Self> {
        serde_json::from_str(text).map(Self).map_err(Error::input)
    }

    /// The keywords that `solve`, `compare`, `train` or `space` takes; none for any other name.
    pub fn names(of: &str) -> Vec<String> {
        let command = match of {
            "solve" => command::<solve::Args>("solve"),
            "compare" => command::<compare::Args>("compare"),
            "train" => command::<train::Args>("train"),
            "space" => command::<SpaceFlags>("count"),
            _ => return Vec::new(),
        };
        command
            .get_arguments()
            .filter_map(|flag| Some(flag.get_long()?.replace('-', "_")))
            .collect()
    }

    /// As the flags of `solve`. A given network takes the place of `model`.
    pub fn solve(&self, network: Option<Network>) -> Result<SolveRequest> {
        let (args, words) = self.parse::<solve::Args>("solve", &[])?;
        args.completed(&words)?.request(network)
    }

    /// As the flags of `compare`, with further networks, each with a name, and further rules.
    pub fn compare(
        &self,
        networks: Vec<(String, Network)>,
        rules: Vec<Arc<dyn BranchingRule>>,
    ) -> Result<CompareRequest> {
        let (mut args, _) = self.parse::<compare::Args>("compare", &[])?;
        args.branching.extend(rules);
        args.request(networks)
    }

    /// As the flags of `train`, of which `out` and `report` are optional and only checked.
    /// `note` gets the lines that the command would print as skipped rows, warnings and notes.
    /// `adjust` can add events and an interrupt flag.
    pub fn train(
        &self,
        table: &Path,
        note: &dyn Fn(&str),
        adjust: impl FnOnce(&mut Settings),
    ) -> Result<Fit> {
        let saves = self.0.contains_key("out");
        let rest = [OsString::from("--out=unused"), "--quiet".into(), "--".into(), table.into()];
        let (args, _) = self.parse::<train::Args>("train", &rest[usize::from(saves)..])?;
        if saves {
            args.check_outputs()?;
        } else if let Some(report) = self.0.get("report").and_then(Value::as_str) {
            files::check_distinct(Path::new(report), table)?;
            files::check_writable(Path::new(report))?;
        }
        let (data, mut settings) = (args.dataset(note)?, args.settings());
        adjust(&mut settings);
        let fit = fit(&data, &settings)?;
        train::advise(&data, &fit.network, note);
        Ok(fit)
    }

    /// As the flags of a design space. With no network, a catalogue keeps every element.
    pub fn space(&self, network: Option<&Network>) -> Result<Space> {
        let (flags, _) = self.parse::<SpaceFlags>("count", &[])?;
        match network {
            Some(network) => flags.space(network),
            None if flags.names_a_catalogue() => flags.space_without_model(),
            None => flags.space(&Network::bundled()),
        }
    }

    /// The flags, and the words that they were parsed from, which end in `rest`.
    fn parse<A: clap::Args>(
        &self,
        name: &'static str,
        rest: &[OsString],
    ) -> Result<(A, Vec<OsString>)> {
        let command = &command::<A>(name);
        let mut words = words(command, &self.0, Path::new("")).map_err(Error::input)?;
        words.extend_from_slice(rest);
        Ok((parse(command, &words).map_err(Error::input)?, words))
    }
}
