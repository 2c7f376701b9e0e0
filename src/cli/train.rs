//! `molbranch train`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::builder::PossibleValue;
use indicatif::{ProgressBar, ProgressStyle};

use super::model_flags::TableFlags;
use crate::files::{check_writable, note, print, write_atomically};
use crate::molecule::Element;
use crate::network::{FeatureBlock, Network};
use crate::train::{
    Architecture, Dataset, Event, Fit, LayerType, Selection, Settings, Skipped, fit,
    rare_element_advice,
};
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  molbranch train boiling_points.csv --out model.toml --report fit.html
  molbranch train solubility.xlsx --known --out model.toml
  molbranch train solvents.csv --out model.toml --column Tb --column logP --layer gcn --widths 64,32")]
pub(super) struct Args {
    /// A table with a column of SMILES and a column of values
    data: PathBuf,
    /// The model card to write; the weights and the training record go beside it
    #[arg(long, value_name = "CARD")]
    out: PathBuf,
    /// Keep nitro groups, sulfones and the like, let the network see rings, and make known
    /// chemistry the model's default space
    #[arg(long)]
    known: bool,
    /// Write an HTML page with a parity plot
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Print the errors as JSON
    #[arg(long)]
    json: bool,
    /// Show no progress
    #[arg(long)]
    quiet: bool,
    #[command(flatten)]
    table: TableFlags,
    /// A column to fit; repeat it for several outputs [default: the one column of numbers]
    #[arg(long, value_name = "NAME", allow_hyphen_values = true, help_heading = "Data")]
    column: Vec<String>,
    /// The unit of each column, in order [default: from a header like "Tb (K)"]
    #[arg(long, help_heading = "Data")]
    unit: Vec<String>,
    /// Use only molecules made of these elements [default: all]
    #[arg(long, value_name = "C,O,...", value_delimiter = ',', help_heading = "Data")]
    elements: Vec<Element>,
    /// Fail on a row that cannot be used, instead of reporting and skipping it
    #[arg(long, help_heading = "Data")]
    strict: bool,
    /// Reduce each salt to its neutral parent compound, instead of skipping it
    #[arg(long, help_heading = "Data")]
    drop_counter_ions: bool,
    /// A column that says training, validation or test; rows that leave it empty are split at random
    #[arg(long, value_name = "NAME", help_heading = "Data")]
    split_column: Option<String>,
    #[command(flatten)]
    network: NetworkFlags,
    #[command(flatten)]
    fit: FitFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Network")]
struct NetworkFlags {
    /// The kind of convolution
    #[arg(long, value_enum, default_value_t = Architecture::default().layer)]
    layer: LayerType,
    /// The width of each convolution
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_values_t = Architecture::default().widths)]
    widths: Vec<usize>,
    /// The width of each hidden layer after the pooling; 0 for none
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_values_t = Architecture::default().head)]
    head: Vec<usize>,
    /// Blocks of atom features: element, degree, hydrogens, has_double, has_triple
    /// [default: all, less those for bonds that the data lacks]
    #[arg(long, value_name = "BLOCK,...", value_delimiter = ',', value_parser = feature_block)]
    features: Option<Vec<FeatureBlock>>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Fitting")]
struct FitFlags {
    /// The share of compounds that picks the best epoch and restart
    #[arg(long, value_name = "SHARE", default_value_t = Settings::default().validation)]
    validation: f64,
    /// The share of compounds kept only to measure the error
    #[arg(long, value_name = "SHARE", default_value_t = Settings::default().test)]
    test: f64,
    /// The most passes over the data in one run
    #[arg(long, value_name = "N", default_value_t = Settings::default().epochs)]
    epochs: usize,
    /// End a run after this many epochs without a better validation error
    #[arg(long, value_name = "N", default_value_t = Settings::default().patience)]
    patience: usize,
    /// How many runs to start from different random weights
    #[arg(long, value_name = "N", default_value_t = Settings::default().restarts)]
    restarts: usize,
    /// Adam's first step size
    #[arg(long, value_name = "RATE", default_value_t = Settings::default().learning_rate)]
    learning_rate: f64,
    /// Errors past this many standard deviations count linearly [default: 0.1; 0.5 with --known]
    #[arg(long, value_name = "LIMIT")]
    huber: Option<f64>,
    /// AdamW's decay [default: 0.05; 0.1 with --known]
    #[arg(long, value_name = "RATE")]
    weight_decay: Option<f64>,
    /// How much a value of each column counts in the loss [default: all the same]
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    importance: Vec<f64>,
    /// Compounds per step [default: 8 to 128, by the size of the data]
    #[arg(long, value_name = "N")]
    batch_size: Option<usize>,
    /// Seeds the splits and the weights
    #[arg(long, value_name = "N", default_value_t = Settings::default().seed)]
    seed: u64,
    /// How many runs at a time; the result is the same [default: one per core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    args.settings().check()?;
    args.check_outputs()?;
    let data = args.dataset(&note)?;
    let fit = fit_with_bar(&data, args.settings(), args.quiet)?;
    fit.network.save(&args.out)?;
    if let Some(report) = &args.report {
        write_atomically(report, fit.html().as_bytes())?;
    }
    print(&if args.json {
        fit.json()
    } else {
        format!("{}Wrote {}.\n", fit.text(), args.out.display())
    })?;
    advise(&data, &fit.network, &note);
    Ok(ExitCode::SUCCESS)
}

/// Says what would give better designs.
pub(super) fn advise(data: &Dataset, network: &Network, note: &dyn Fn(&str)) {
    let all = network.elements();
    let searched = network.default_space().elements.as_deref().unwrap_or(all);
    let left_out =
        Vec::from_iter(all.iter().filter(|it| !searched.contains(it)).map(|it| it.symbol()));
    if !left_out.is_empty() {
        note(&format!(
            "note: few compounds hold {}, so `solve` leaves that out unless --elements names it",
            left_out.join(" or ")
        ));
    }
    let advice = [rare_element_advice(network, searched), data.known_chemistry_advice()];
    advice.into_iter().flatten().for_each(|advice| note(&format!("note: {advice}")));
}

impl Args {
    pub(super) fn settings(&self) -> Settings {
        let NetworkFlags { layer, widths, head, features } = &self.network;
        let head = if head == &[0] { Vec::new() } else { head.clone() };
        let FitFlags { validation, test, epochs, patience, restarts, .. } = self.fit;
        let FitFlags { learning_rate, huber, weight_decay, batch_size, seed, threads, .. } =
            self.fit;
        Settings {
            architecture: Architecture { layer: *layer, widths: widths.clone(), head },
            features: features.clone(),
            validation,
            test,
            epochs,
            patience,
            restarts,
            learning_rate,
            huber,
            weight_decay,
            importance: self.fit.importance.clone(),
            batch_size,
            seed,
            threads,
            ..Settings::default()
        }
    }

    /// Refuses, before the work, files that cannot be written or that would replace one another.
    pub(super) fn check_outputs(&self) -> Result<()> {
        let beside = ["safetensors", "training.json"].map(|end| self.out.with_extension(end));
        let place = |path: &PathBuf| path.canonicalize().unwrap_or_else(|_| path.clone());
        let mut taken = vec![place(&self.data)];
        for path in [&self.out].into_iter().chain(&beside).chain(&self.report) {
            check_writable(path)?;
            if taken.contains(&place(path)) {
                return Err(Error::file(path, "would overwrite the data or another output"));
            }
            taken.push(place(path));
        }
        Ok(())
    }

    /// `note` is told of each row that is skipped or doubtful.
    pub(super) fn dataset(&self, note: &dyn Fn(&str)) -> Result<Dataset> {
        let selection = Selection {
            columns: self.column.clone(),
            units: self.unit.clone(),
            elements: self.elements.clone(),
            strict: self.strict,
            known: self.known,
            drop_counter_ions: self.drop_counter_ions,
            split_column: self.split_column.clone(),
        };
        let data = Dataset::from_table(&self.table.read(&self.data)?, &selection)?;
        let path = self.data.display();
        for Skipped { line, reason, .. } in data.skipped() {
            note(&format!("skipped {path}: line {line}: {reason}"));
        }
        data.conflicts().iter().for_each(|it| note(&format!("warning: {path}: {it}")));
        if !self.quiet {
            note(&data.summary());
        }
        Ok(data)
    }
}

impl clap::ValueEnum for LayerType {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Sage, Self::Gcn]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let (name, help) = match self {
            Self::Sage => ("sage", "GraphSAGE with sum aggregation"),
            Self::Gcn => ("gcn", "Graph convolution with symmetric normalisation"),
        };
        Some(PossibleValue::new(name).help(help))
    }
}

fn feature_block(name: &str) -> Result<FeatureBlock, serde_json::Error> {
    serde_json::from_value(name.into())
}

/// The bar is drawn only on a terminal.
pub(super) fn fit_with_bar(data: &Dataset, settings: Settings, quiet: bool) -> Result<Fit> {
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed} {msg}");
    let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::new(0) };
    let bar = bar.with_style(style.expect("the template is valid"));
    let most = settings.epochs;
    bar.set_length((settings.restarts as u64).saturating_mul(most as u64));
    let (drawn, unit) = (bar.clone(), data.error_unit().to_owned());
    let draw = move |event| match event {
        Event::Epoch { error, .. } => {
            drawn.inc(1);
            drawn.set_message(format!("validation MAE {error:.3} {unit}"));
        }
        Event::RunEnded { epochs, .. } => drawn.inc((most - epochs) as u64),
    };
    let outcome = fit(data, &Settings { events: Some(Arc::new(draw)), ..settings });
    bar.finish_and_clear();
    outcome
}
