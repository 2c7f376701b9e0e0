//! A mixed-integer model that knows the range of every expression in it.
//!
//! Whatever is already decided stays a constant, so the model of a deep node is small.

use std::fmt::Arguments;
use std::ops::RangeInclusive;

use super::{Guard, Linear, Program, Variable};

/// The least and the greatest value of something.
pub(crate) type Range = (f64, f64);

/// A row without variables may be off by this much, relatively, before it counts as broken.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Default)]
pub(crate) struct Model {
    pub(super) program: Program,
    /// For each binary, the set that it belongs to.
    pub(super) choices: Vec<Option<Choice>>,
    /// Kept only for a model that will be written to a file.
    pub(super) names: Option<Names>,
    /// Left out of the linear program.
    pub(super) bilinear: Vec<BilinearRow>,
    contradictory: bool,
}

/// Consecutive binaries of which at most one is 1.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Choice {
    first: usize,
    /// Counting "none of them", if that is allowed.
    options: usize,
}

#[derive(Clone, Default)]
pub(super) struct Names {
    pub columns: Vec<String>,
    pub rows: Vec<String>,
}

/// `linear + Σ weight · a · b = 0`.
#[derive(Clone)]
pub(super) struct BilinearRow {
    pub name: String,
    pub linear: Linear,
    pub products: Vec<(f64, Variable, Variable)>,
}

impl Model {
    pub fn with_names() -> Self {
        Self { names: Some(Names::default()), ..Self::default() }
    }

    pub fn is_for_export(&self) -> bool {
        self.names.is_some()
    }

    /// Whether a row without variables has failed.
    pub fn is_contradictory(&self) -> bool {
        self.contradictory
    }

    pub fn continuous(&mut self, name: Arguments, (lower, upper): Range) -> Linear {
        // Two ranges that meet in one point may miss each other by rounding.
        self.column(name, lower.min(upper)..=upper.max(lower), None)
    }

    pub fn binary(&mut self, name: Arguments) -> Linear {
        let choice = Choice { first: self.choices.len(), options: 2 };
        self.column(name, 0.0..=1.0, Some(choice))
    }

    /// One binary for each option. Exactly one is 1, or at most one if the choice is `optional`.
    pub fn one_of(&mut self, name: Arguments, options: &[String], optional: bool) -> Vec<Linear> {
        if options.len() == 1 && !optional {
            return vec![1.0.into()];
        }
        let choice =
            Choice { first: self.choices.len(), options: options.len() + usize::from(optional) };
        let binaries: Vec<_> = (options.iter())
            .map(|option| self.column(format_args!("{name}_{option}"), 0.0..=1.0, Some(choice)))
            .collect();
        let least = if optional { f64::NEG_INFINITY } else { 1.0 };
        if binaries.len() != 1 {
            self.require(format_args!("one_{name}"), Linear::sum(&binaries), least..=1.0);
        }
        binaries
    }

    fn column(
        &mut self,
        name: Arguments,
        range: RangeInclusive<f64>,
        choice: Option<Choice>,
    ) -> Linear {
        if let Some(names) = &mut self.names {
            names.columns.push(name.to_string());
        }
        self.choices.push(choice);
        self.program.variable(0.0, range).into()
    }

    pub fn require(&mut self, name: Arguments, value: Linear, range: RangeInclusive<f64>) {
        let (lower, upper) = (range.start() - value.constant, range.end() - value.constant);
        if value.terms.is_empty() {
            let slack = ROUNDING * (1.0 + value.constant.abs());
            self.contradictory |= lower > slack || upper < -slack;
        } else if lower.is_finite() || upper.is_finite() {
            if let Some(names) = &mut self.names {
                names.rows.push(name.to_string());
            }
            self.program.row(value.terms, lower..=upper);
        }
    }

    pub fn require_equal(&mut self, name: Arguments, left: &Linear, right: &Linear) {
        self.require(name, left.clone() - right, 0.0..=0.0);
    }

    pub fn require_at_most(&mut self, name: Arguments, small: &Linear, large: &Linear) {
        self.require(name, small.clone() - large, f64::NEG_INFINITY..=0.0);
    }

    /// A variable that equals `value`, which is known to lie in `range`.
    pub fn define(&mut self, name: Arguments, value: &Linear, range: Range) -> Linear {
        let variable = self.continuous(name, range);
        self.require_equal(format_args!("def_{name}"), &variable, value);
        variable
    }

    /// `value` itself, or a variable for it if only that can record the narrower range.
    pub fn narrowed(&mut self, name: Arguments, value: Linear, (lower, upper): Range) -> Linear {
        let (least, most) = self.range(&value);
        let slack = 1e-6 * (most - least);
        if value.terms.is_empty() || (lower <= least + slack && upper >= most - slack) {
            return value;
        }
        self.define(name, &value, (lower.max(least), upper.min(most)))
    }

    /// A variable that equals a sum of products, and lies in `range`.
    pub fn bilinear(
        &mut self,
        name: Arguments,
        pairs: &[(&Linear, &Linear)],
        range: Range,
    ) -> Linear {
        let result = self.continuous(name, range);
        let (mut linear, mut products) = (&result * -1.0, Vec::new());
        for &(a, b) in pairs {
            let constant = Linear::from(a.constant * b.constant);
            linear = Linear::weighted_sum([
                (1.0, &linear),
                (b.constant, a),
                (a.constant, b),
                (-1.0, &constant),
            ]);
            for &(x, weight) in &a.terms {
                products.extend(b.terms.iter().map(|&(y, factor)| (weight * factor, x, y)));
            }
        }
        self.bilinear.push(BilinearRow { name: format!("def_{name}"), linear, products });
        result
    }

    /// Pins a variable by its bounds. Anything else is pinned by a row.
    pub fn fix(&mut self, value: &Linear, to: f64) {
        match value.as_variable() {
            Some(variable) => {
                let column = &mut self.program.columns[variable.0];
                (column.lower, column.upper) = (to, to);
            }
            None => {
                self.require(format_args!("fixed_{}", self.row_count()), value.clone(), to..=to)
            }
        }
    }

    fn row_count(&self) -> usize {
        self.program.rows.len()
    }

    /// What the variables' own ranges imply, given that binaries of one choice exclude each other.
    pub fn range(&self, value: &Linear) -> Range {
        let choice = |term: &(Variable, f64)| self.choices[term.0.0];
        let groups = value.terms.chunk_by(|a, b| choice(a).is_some() && choice(a) == choice(b));
        groups.fold((value.constant, value.constant), |(lower, upper), group| {
            let (least, most) = match choice(&group[0]) {
                Some(choice) => {
                    let unlisted = (group.len() < choice.options).then_some(0.0);
                    hull(group.iter().map(|term| term.1).chain(unlisted))
                }
                None => {
                    let column = &self.program.columns[group[0].0.0];
                    hull([column.lower, column.upper].map(|end| end * group[0].1))
                }
            };
            (lower + least, upper + most)
        })
    }

    /// A generous estimate: several copies of the matrix, and the library's factors.
    pub fn bytes_to_solve(&self) -> usize {
        400 * self.program.nonzeros()
    }

    /// Solves the linear relaxation. Returns a proven bound on `objective`, and a point if a
    /// library gave one.
    pub fn maximise(&self, objective: &Linear, guard: Guard) -> (f64, Option<Vec<f64>>) {
        let mut program = self.program.clone();
        // The libraries' tolerances suit coefficients near 1.
        let scale = objective.terms.iter().fold(f64::MIN_POSITIVE, |most, t| most.max(t.1.abs()));
        for &(variable, weight) in &objective.terms {
            program.columns[variable.0].objective = weight / scale;
        }
        let certified = guard.bound(&program);
        let bound = objective.constant + scale * certified.bound;
        let rounding =
            if bound.is_finite() { 1e-11 * (bound.abs() + objective.constant.abs()) } else { 0.0 };
        (bound + rounding, certified.point)
    }
}

/// The smallest range that holds all the values.
pub(crate) fn hull(values: impl IntoIterator<Item = f64>) -> Range {
    let empty = (f64::INFINITY, f64::NEG_INFINITY);
    values.into_iter().fold(empty, |(lower, upper), value| (lower.min(value), upper.max(value)))
}
