//! A linear program, as plain data.

use std::ops::RangeInclusive;

use crate::order::Order;

/// A variable of one [`Program`]. They are numbered from 0 in the order in which they were added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Variable(pub usize);

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub objective: f64,
    pub lower: f64,
    pub upper: f64,
}

/// `lower ≤ Σ terms ≤ upper`. Each variable appears at most once, in order.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub terms: Vec<(Variable, f64)>,
    pub lower: f64,
    pub upper: f64,
}

impl Row {
    pub fn activity(&self, point: &[f64]) -> f64 {
        self.terms.iter().map(|&(variable, weight)| weight * point[variable.0]).sum()
    }

    /// The largest coefficient, by which tolerances scale.
    pub fn scale(&self) -> f64 {
        self.terms.iter().fold(f64::MIN_POSITIVE, |most, term| most.max(term.1.abs()))
    }
}

/// Maximises a linear objective. An open side of a range is infinite.
#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
}

impl Program {
    pub fn variable(&mut self, objective: f64, range: RangeInclusive<f64>) -> Variable {
        self.columns.push(Column { objective, lower: *range.start(), upper: *range.end() });
        Variable(self.columns.len() - 1)
    }

    /// Adds a row. A variable may be repeated: its coefficients add up.
    pub fn row(
        &mut self,
        terms: impl IntoIterator<Item = (Variable, f64)>,
        range: RangeInclusive<f64>,
    ) {
        self.rows.push(Row { terms: merged(terms), lower: *range.start(), upper: *range.end() });
    }

    pub fn objective_at(&self, point: &[f64]) -> f64 {
        self.columns.iter().zip(point).map(|(column, value)| column.objective * value).sum()
    }

    pub(super) fn nonzeros(&self) -> usize {
        self.rows.iter().map(|row| row.terms.len()).sum()
    }

    /// Whether the point is finite and feasible, to a loose tolerance.
    pub(super) fn admits(&self, point: &[f64]) -> bool {
        let within = |value: f64, lower: f64, upper: f64, scale: f64| {
            let slack = 1e-5 * (scale + value.abs());
            value.is_finite() && lower - slack <= value && value <= upper + slack
        };
        self.columns.iter().zip(point).all(|(c, &value)| within(value, c.lower, c.upper, 1.0))
            && self
                .rows
                .iter()
                .all(|r| within(r.activity(point), r.lower, r.upper, r.scale().max(1.0)))
    }
}

/// The terms in order of variable, with repeats added up and zeros dropped.
pub(crate) fn merged(terms: impl IntoIterator<Item = (Variable, f64)>) -> Vec<(Variable, f64)> {
    let mut terms = Vec::from_iter(terms);
    terms.order_by_key(|term| term.0);
    terms.dedup_by(|next, kept| {
        let repeated = next.0 == kept.0;
        if repeated {
            kept.1 += next.1;
        }
        repeated
    });
    terms.retain(|term| term.1 != 0.0);
    terms
}
