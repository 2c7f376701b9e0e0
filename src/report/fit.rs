//! The outcome of a training, as text, as JSON and as a page with parity plots.

use serde_json::json;

use super::{Chart, Mark, Page, Scale, quantity, titled};
use crate::network::{Accuracy, Output, Split};
use crate::order::Order;
use crate::train::{Fit, Sample};

const ERROR_HEADER: [&str; 4] = ["split", "compounds", "MAE", "RMSE"];
const WORST_ROWS: usize = 10;

impl Fit {
    /// The errors of each output on each split, as `train` prints them.
    pub fn text(&self) -> String {
        text(self)
    }

    /// What `train --json` prints.
    pub fn json(&self) -> String {
        format!("{}\n", json(self))
    }

    /// A page with the errors, a parity plot and the worst-fitted compounds.
    pub fn html(&self) -> String {
        page(self)
    }
}

fn text(fit: &Fit) -> String {
    let line = |[split, count, mae, rmse]: [&str; 4]| {
        format!("  {split:<10} {count:>9} {mae:>12} {rmse:>12}\n")
    };
    let mut text = String::new();
    for (index, output) in fit.network.outputs.iter().enumerate() {
        text += &format!("{}\n{}", output.name, line(ERROR_HEADER));
        text.extend(
            error_rows(fit, index).iter().map(|row| line(row.each_ref().map(String::as_str))),
        );
    }
    text + &format!(
        "Kept epoch {} of {}; trained in {:.1} s.\n",
        fit.best_epoch, fit.epochs, fit.seconds
    )
}

fn json(fit: &Fit) -> serde_json::Value {
    let outputs = fit.network.outputs.iter().enumerate().map(|(index, output)| {
        let mut entry = json!({"name": output.name, "unit": output.unit});
        for split in Split::ALL {
            entry[split.name()] = json!(fit.accuracy(index, split));
        }
        entry
    });
    json!({
        "outputs": Vec::from_iter(outputs),
        "compounds": fit.samples.len(),
        "repeats": fit.repeats,
        "skipped": fit.skipped,
        "conflicts": fit.conflicts,
        "best_epoch": fit.best_epoch,
        "epochs": fit.epochs,
        "seconds": fit.seconds,
    })
}

fn page(fit: &Fit) -> String {
    let network = &fit.network;
    let widths = network.convolutions.iter().map(|layer| layer.bias.len().to_string());
    let mut page = Page::new("Training report");
    page.facts(&[
        ("Compounds", fit.samples.len().to_string()),
        ("Elements", Vec::from_iter(network.elements().iter().map(|e| e.symbol())).join(", ")),
        ("Convolution widths", Vec::from_iter(widths).join(", ")),
        ("Epoch kept", format!("{} of {}", fit.best_epoch, fit.epochs)),
        ("Time", format!("{:.1} s", fit.seconds)),
    ]);
    for (index, output) in network.outputs.iter().enumerate() {
        let errors = Vec::from_iter(error_rows(fit, index).into_iter().map(Vec::from));
        page.heading(&output.name).table(&ERROR_HEADER, &errors);
        page.markup(&parity_plot(fit, index, output).svg());
        page.paragraph("The largest errors, which are often mistakes in the data:");
        page.table(&["SMILES", "split", "measured", "predicted"], &worst_rows(fit, index, output));
    }
    page.html()
}

fn error_rows(fit: &Fit, index: usize) -> Vec<[String; 4]> {
    let output = &fit.network.outputs[index];
    let row = |split: Split| {
        let Accuracy { molecules, mae, rmse } = fit.accuracy(index, split)?;
        Some([
            split.name().into(),
            molecules.to_string(),
            quantity(mae, output),
            quantity(rmse, output),
        ])
    };
    Split::ALL.into_iter().filter_map(row).collect()
}

fn parity_plot(fit: &Fit, index: usize, output: &Output) -> Chart {
    let title = titled(&output.name, output.unit.as_deref());
    let [x, y] = ["measured", "predicted"].map(|side| format!("{side} {title}"));
    let mut chart = Chart::new((&x, Scale::Linear), (&y, Scale::Linear)).square();
    for split in Split::ALL {
        chart.add(split.name(), Mark::Dots, fit.pairs(index, split));
    }
    // The diagonal spans every value, which also gives both axes one range.
    let values = || {
        Split::ALL.into_iter().flat_map(|split| fit.pairs(index, split)).flat_map(<[f64; 2]>::from)
    };
    let ends = [f64::min, f64::max].into_iter().filter_map(|pick| values().reduce(pick));
    chart.add("exact", Mark::Line, ends.map(|end| (end, end)));
    chart
}

fn worst_rows(fit: &Fit, index: usize, output: &Output) -> Vec<Vec<String>> {
    let measured =
        fit.samples.iter().filter_map(|sample| Some((sample, sample.compound.values[index]?)));
    let mut measured = Vec::from_iter(measured);
    let error = |&(sample, value): &(&Sample, f64)| (sample.predicted[index] - value).abs();
    measured.order_by(|a, b| error(b).total_cmp(&error(a)));
    let row = |(sample, value): (&Sample, f64)| {
        let [value, predicted] =
            [value, sample.predicted[index]].map(|value| quantity(value, output));
        vec![fit.smiles(&sample.compound), sample.split.name().into(), value, predicted]
    };
    measured.into_iter().take(WORST_ROWS).map(row).collect()
}
