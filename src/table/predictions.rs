//! Running a network on many molecules, and writing out what it says.

use std::fmt::{Display, Write};

use rayon::prelude::*;
use serde::Serialize;

use super::Table;
use crate::molecule::Molecule;
use crate::network::{Network, Output};
use crate::{Error, Result, files};

/// Longer SMILES push their values to the right, rather than widen every row.
const WIDEST_ALIGNED: usize = 60;

/// One entry per molecule given, in order, whether it was refused or not.
#[derive(Serialize)]
pub(crate) struct Predictions<'a> {
    #[serde(serialize_with = "names_and_units")]
    outputs: &'a [Output],
    predictions: Vec<Prediction<'a>>,
}

#[derive(Serialize)]
struct Prediction<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
    smiles: &'a str,
    values: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    warning: Option<String>,
}

fn names_and_units<S: serde::Serializer>(outputs: &[Output], to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq(outputs.iter().map(|it| serde_json::json!({"name": it.name, "unit": it.unit})))
}

impl<'a> Prediction<'a> {
    fn new(line: Option<usize>, smiles: &'a str, outcome: Result<Outcome>) -> Self {
        match outcome {
            Ok((values, warning)) => {
                Self { line, smiles, values: Some(values), error: None, warning }
            }
            Err(cause) => {
                Self { line, smiles, values: None, error: Some(cause.to_string()), warning: None }
            }
        }
    }

    fn located(&self, remark: &str) -> String {
        self.line.map_or_else(|| remark.to_owned(), |line| format!("line {line}: {remark}"))
    }
}

/// The values, and any warning.
type Outcome = (Vec<f64>, Option<String>);

fn predict(network: &Network, smiles: &str, strict: bool) -> Result<Outcome> {
    let about = |remark: &dyn Display| format!("`{}`: {remark}", files::excerpt(smiles));
    let (molecule, is_filled) = if strict {
        (Molecule::from_smiles(smiles)?, false)
    } else {
        Molecule::from_smiles_filling_pairs(smiles)?
    };
    let values = network.predict(&molecule).map_err(|cause| Error::input(about(&cause)))?;
    let warning = is_filled.then(|| {
        let filled = molecule.smiles();
        about(&format!(
            "neighbouring radicals are filled with hydrogens; the value is for {filled}"
        ))
    });
    Ok((values, warning))
}

impl<'a> Predictions<'a> {
    /// With `strict`, whatever would get a warning is refused.
    pub fn of_smiles(network: &'a Network, smiles: &'a [String], strict: bool) -> Self {
        let all = smiles.iter().map(|it| Prediction::new(None, it, predict(network, it, strict)));
        Self { outputs: network.outputs(), predictions: all.collect() }
    }

    pub fn of_table(network: &'a Network, table: &'a Table, strict: bool) -> Self {
        let all = Vec::from_iter(table.rows()).into_par_iter().map(|row| {
            let outcome = row.checked_smiles().and_then(|smiles| predict(network, smiles, strict));
            Prediction::new(Some(row.line), row.smiles(), outcome)
        });
        Self { outputs: network.outputs(), predictions: all.collect() }
    }

    pub fn count(&self) -> usize {
        self.predictions.len()
    }

    /// The place and the reason, for each molecule that has no prediction.
    pub fn refusals(&self) -> Vec<String> {
        self.predictions.iter().filter_map(|it| Some(it.located(it.error.as_ref()?))).collect()
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.predictions.iter().filter_map(|it| Some(it.located(it.warning.as_ref()?)))
    }

    pub fn json(&self) -> String {
        serde_json::to_string(self).expect("predictions are plain data") + "\n"
    }

    pub fn text(&self) -> String {
        let lengths = self.predictions.iter().map(|it| it.smiles.len());
        let width = lengths.max().unwrap_or(0).clamp("smiles".len(), WIDEST_ALIGNED);
        let headings = Vec::from_iter(self.outputs.iter().map(|it| format!("{:>12}", heading(it))));
        let mut text = format!("{:width$}  {}\n", "smiles", headings.join("  "));
        for Prediction { smiles, values, .. } in &self.predictions {
            let Some(values) = values else {
                _ = writeln!(text, "{:width$}  {:>12}", files::excerpt(smiles), "refused");
                continue;
            };
            _ = write!(text, "{smiles:width$}");
            for ((value, output), heading) in values.iter().zip(self.outputs).zip(&headings) {
                let decimals = (3.0 - output.std.log10().floor()).max(4.0) as usize;
                _ = write!(text, "  {value:0$.decimals$}", heading.chars().count());
            }
            text.push('\n');
        }
        text
    }

    /// No cell starts with unchecked text, which a spreadsheet might run as a formula.
    pub fn csv(&self) -> Vec<u8> {
        let mut writer = csv::WriterBuilder::new()
            .quote_style(csv::QuoteStyle::NonNumeric)
            .from_writer(Vec::new());
        let mut write = |line: String, smiles: &str, values: Vec<String>, remark: &str| {
            let cells = [line, smiles.into()].into_iter().chain(values).chain([remark.into()]);
            writer.write_record(cells).expect("rows are equally long");
        };
        let headings = self.outputs.iter().map(|output| format!("predicted {}", heading(output)));
        write("line".into(), "smiles", headings.collect(), "remark");
        for (number, it) in (1..).zip(&self.predictions) {
            let (smiles, values) = match &it.values {
                Some(values) => (it.smiles.trim(), values.iter().map(f64::to_string).collect()),
                None => ("", vec![String::new(); self.outputs.len()]),
            };
            let remark = it.error.as_deref().or(it.warning.as_deref()).unwrap_or_default();
            write(it.line.unwrap_or(number).to_string(), smiles, values, remark);
        }
        writer.into_inner().expect("memory can be written")
    }
}

fn heading(Output { name, unit, .. }: &Output) -> String {
    unit.as_ref().map_or_else(|| name.clone(), |unit| format!("{name} ({unit})"))
}
