//! Line, step and scatter charts as inline SVG.

use std::fmt::Write;

use super::html::escape;

/// Okabe and Ito's colours, which stay distinct under colour blindness, and grey.
const COLOURS: [&str; 8] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#999999"];
const LEFT: f64 = 72.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = 48.0;
const LEGEND_ROW: f64 = 20.0;

/// How the points of a series are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    Line,
    /// Each value holds until the next point.
    Steps,
    Dots,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scale {
    Linear,
    Log,
}

struct Series {
    name: String,
    mark: Mark,
    points: Vec<[f64; 2]>,
}

pub(crate) struct Chart {
    axes: [(String, Scale); 2],
    size: [f64; 2],
    series: Vec<Series>,
}

impl Chart {
    /// Each axis is a label and a scale.
    pub fn new(x: (&str, Scale), y: (&str, Scale)) -> Self {
        let axes = [x, y].map(|(label, scale)| (escape(label), scale));
        Self { axes, size: [640.0, 260.0], series: Vec::new() }
    }

    /// Makes the plot as high as it is wide.
    pub fn square(self) -> Self {
        Self { size: [420.0, 420.0], ..self }
    }

    /// Points that an axis cannot show, such as infinite ones, are left out.
    pub fn add(&mut self, name: &str, mark: Mark, points: impl IntoIterator<Item = (f64, f64)>) {
        let [x_scale, y_scale] = [0, 1].map(|axis| self.axes[axis].1);
        let points = (points.into_iter())
            .map(|(x, y)| [x_scale.apply(x), y_scale.apply(y)])
            .filter(|point| point.iter().all(|coordinate| coordinate.is_finite()));
        self.series.push(Series { name: escape(name), mark, points: points.collect() });
    }

    pub fn svg(&self) -> String {
        let [width, height] = self.size;
        let x = self.axis(0, LEFT, LEFT + width);
        let y = self.axis(1, TOP + height, TOP);
        let longest_name = self.series.iter().map(|series| series.name.chars().count()).max();
        let full_width = LEFT + width + 56.0 + 7.5 * longest_name.unwrap_or(0) as f64;
        let full_height = TOP + (height + BOTTOM).max(LEGEND_ROW * (self.series.len() + 1) as f64);
        let mut svg = format!(
            "<svg role=\"img\" width=\"{full_width}\" viewBox=\"0 0 {full_width} {full_height}\" \
             font-size=\"13\" fill=\"#444\">{}",
            self.frame(&x, &y)
        );
        for (index, series) in self.series.iter().enumerate() {
            let pen = pen(index, series.mark);
            let (left, level) = (LEFT + width + 16.0, TOP + LEGEND_ROW * (index as f64 + 0.5));
            let key = if series.mark == Mark::Dots { "m10 0h0" } else { "h20" };
            _ = write!(
                svg,
                "\n<path d=\"{}\" {pen}/><path d=\"M{left} {level}{key}\" {pen}/>\
                 <text x=\"{}\" y=\"{level}\" dy=\"4\">{}</text>",
                series.path(&x, &y),
                left + 26.0,
                series.name,
            );
        }
        svg + "</svg>"
    }

    fn axis(&self, index: usize, start: f64, end: f64) -> Axis {
        let values = self.series.iter().flat_map(|series| &series.points).map(|point| point[index]);
        let low = values.clone().reduce(f64::min).unwrap_or(0.0);
        let high = values.reduce(f64::max).unwrap_or(1.0);
        let flat = high - low <= 1e-9 * high.abs();
        let margin = if flat { (0.01 * high.abs()).max(0.5) } else { 0.04 * (high - low) };
        Axis { low: low - margin, high: high + margin, start, end, scale: self.axes[index].1 }
    }

    /// Grid lines, tick labels and axis labels.
    fn frame(&self, x: &Axis, y: &Axis) -> String {
        let ([width, height], [(x_label, _), (y_label, _)]) = (self.size, &self.axes);
        let (mut grid, mut labels) = (String::new(), String::new());
        for (at, text) in x.ticks() {
            _ = write!(grid, "M{at:.1} {TOP}v{height}");
            _ = write!(labels, "<text x=\"{at:.1}\" y=\"{}\">{text}</text>", y.start + 18.0);
        }
        for (at, text) in y.ticks() {
            _ = write!(grid, "M{LEFT} {at:.1}h{width}");
            _ = write!(
                labels,
                "<text x=\"{LEFT}\" y=\"{at:.1}\" dx=\"-6\" dy=\"4\" text-anchor=\"end\">{text}</text>"
            );
        }
        format!(
            "<path d=\"{grid}\" stroke=\"#e6e9ef\"/>\
             <path d=\"M{LEFT} {TOP}v{height}h{width}\" fill=\"none\" stroke=\"#8a93a3\"/>\
             <g text-anchor=\"middle\">{labels}<text x=\"{}\" y=\"{}\">{x_label}</text>\
             <text transform=\"translate(14 {}) rotate(-90)\">{y_label}</text></g>",
            LEFT + width / 2.0,
            y.start + 40.0,
            TOP + height / 2.0,
        )
    }
}

impl Scale {
    fn apply(self, value: f64) -> f64 {
        if self == Self::Log { value.log10() } else { value }
    }
}

impl Series {
    /// A dot is a line of no length with round ends.
    fn path(&self, x: &Axis, y: &Axis) -> String {
        let mut path = String::new();
        for point in &self.points {
            let (x, y) = (x.place(point[0]), y.place(point[1]));
            _ = match self.mark {
                mark if mark == Mark::Dots || path.is_empty() => write!(path, "M{x:.1} {y:.1}h0"),
                Mark::Steps => write!(path, "H{x:.1}V{y:.1}"),
                _ => write!(path, "L{x:.1} {y:.1}"),
            };
        }
        path
    }
}

/// Past the last colour, lines are dashed.
fn pen(index: usize, mark: Mark) -> String {
    let style = match mark {
        Mark::Dots => "stroke-width=\"4.5\" stroke-opacity=\"0.7\"",
        _ if index >= COLOURS.len() => "stroke-width=\"2\" stroke-dasharray=\"5 5\"",
        _ => "stroke-width=\"2\"",
    };
    let colour = COLOURS[index % COLOURS.len()];
    format!("fill=\"none\" stroke=\"{colour}\" stroke-linecap=\"round\" {style}")
}

/// Maps scaled values from `low..high` to the pixels `start..end`.
struct Axis {
    low: f64,
    high: f64,
    start: f64,
    end: f64,
    scale: Scale,
}

impl Axis {
    fn place(&self, value: f64) -> f64 {
        self.start + (self.end - self.start) * (value - self.low) / (self.high - self.low)
    }

    /// The pixel and the label of a few round values.
    fn ticks(&self) -> Vec<(f64, String)> {
        let (low, high) = (self.low, self.high);
        let values = match self.scale {
            Scale::Linear => round_values(low, high, 0.0),
            Scale::Log if high - low < 2.0 => round_values(10f64.powf(low), 10f64.powf(high), 0.0),
            Scale::Log => {
                round_values(low, high, 1.0).into_iter().map(|power| 10f64.powf(power)).collect()
            }
        };
        let tick = |value| (self.place(self.scale.apply(value)), label(value));
        values.into_iter().map(tick).collect()
    }
}

/// At most eight multiples of 1, 2 or 5 times a power of ten.
fn round_values(low: f64, high: f64, least_step: f64) -> Vec<f64> {
    let rough = ((high - low) / 7.0).max(least_step);
    let power = 10f64.powf(rough.log10().floor());
    let step = power * [1.0, 2.0, 5.0].into_iter().find(|m| m * power >= rough).unwrap_or(10.0);
    let first = (low / step).ceil();
    (0..8).map(|i| (first + f64::from(i)) * step).take_while(|&value| value <= high).collect()
}

fn label(value: f64) -> String {
    // Drops the noise of binary fractions, and the sign of zero.
    let value = format!("{value:.11e}").parse().unwrap_or(value) + 0.0;
    if value == 0.0 || (1e-4..1e6).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round() {
        let labels = |low, high, scale| {
            let ticks = Axis { low, high, start: 0.0, end: 100.0, scale }.ticks();
            Vec::from_iter(ticks.into_iter().map(|(_, label)| label)).join(" ")
        };
        assert_eq!(labels(-0.02, 0.61, Scale::Linear), "0 0.1 0.2 0.3 0.4 0.5 0.6");
        assert_eq!(labels(-3.2, 0.4, Scale::Log), "0.001 0.01 0.1 1");
    }

    #[test]
    fn awkward_series_still_draw() {
        for points in [vec![], vec![(1.0, 5.0)], vec![(0.0, 1.0), (2.0, f64::INFINITY), (3.0, 1.0)]]
        {
            let mut chart = Chart::new(("<x>", Scale::Log), ("y", Scale::Linear));
            chart.add("<script>", Mark::Steps, points);
            let svg = chart.svg();
            assert!(
                ["NaN", "inf", "<script>", "<x>"].iter().all(|bad| !svg.contains(bad)),
                "{svg}"
            );
        }
    }
}
