//! Plane geometry for drawings.

use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    pub fn unit(self) -> Self {
        self * (1.0 / self.length().max(1e-9))
    }

    /// Turned by a right angle.
    pub fn normal(self) -> Self {
        Self { x: -self.y, y: self.x }
    }

    pub fn distance_to_segment(self, [a, b]: [Self; 2]) -> f64 {
        let along = (self - a).dot(b - a) / (b - a).dot(b - a).max(1e-9);
        (self - (a + (b - a) * along.clamp(0.0, 1.0))).length()
    }

    /// Positive on one side of the line, negative on the other.
    pub fn side_of(self, [a, b]: [Self; 2]) -> f64 {
        (self - a).dot((b - a).normal())
    }
}

/// Where two segments cross, if they do so away from their ends.
pub(super) fn crossing(first: [Point; 2], second: [Point; 2]) -> Option<Point> {
    let straddles = |[a, b]: [Point; 2], line| a.side_of(line) * b.side_of(line) < -1e-9;
    (straddles(first, second) && straddles(second, first)).then(|| {
        let [from, to] = first.map(|end| end.side_of(second));
        first[0] + (first[1] - first[0]) * (from / (from - to))
    })
}

/// The corners of the smallest upright box around the points.
pub(super) fn bounding_box(points: &[Point]) -> [Point; 2] {
    [f64::min, f64::max].map(|pick| {
        let corner = |a: Point, b: Point| Point { x: pick(a.x, b.x), y: pick(a.y, b.y) };
        points.iter().copied().reduce(corner).unwrap_or_default()
    })
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y }
    }
}

impl Mul<f64> for Point {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { x: self.x * factor, y: self.y * factor }
    }
}
