//! Numbers as spreadsheets write them in different countries.

use std::str::FromStr;

/// The mark before the fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// As in `1.5`.
    Point,
    /// As in `1,5`.
    Comma,
}

impl Decimal {
    pub(super) const ALL: [Self; 2] = [Self::Point, Self::Comma];

    pub(super) fn character(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    pub(super) fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    /// The other mark, a space or an apostrophe may group the thousands.
    pub(super) fn parse(self, cell: &str) -> Option<f64> {
        // A spreadsheet puts an apostrophe before a number to keep it as text.
        let cell = cell.strip_prefix('\'').unwrap_or(cell);
        let cell = String::from_iter(cell.chars().map(plain_character));
        let unsigned = cell.strip_prefix(['-', '+']).unwrap_or(&cell);
        let sign = &cell[..cell.len() - unsigned.len()];
        let end = unsigned.find([self.character(), 'e', 'E']).unwrap_or(unsigned.len());
        let (whole, rest) = unsigned.split_at(end);
        let is_grouping =
            |c: char| c == self.other().character() || "'’ \u{a0}\u{202f}\u{2009}".contains(c);
        let groups = Vec::from_iter(whole.split(is_grouping));
        if let [first, others @ ..] = &groups[..]
            && !others.is_empty()
            && (!(1..=3).contains(&first.len())
                || first.starts_with('0')
                || others.iter().any(|group| group.len() != 3))
        {
            return None;
        }
        let plain = format!("{sign}{}{}", groups.concat(), rest.replacen(self.character(), ".", 1));
        plain.parse().ok().filter(|value: &f64| value.is_finite())
    }
}

/// Typeset minus signs, and the full-width forms of East Asian keyboards, as ASCII.
fn plain_character(character: char) -> char {
    match character {
        '−' | '–' => '-',
        '＋'..='９' => char::from(b'+' + (character as u32 - '＋' as u32) as u8),
        _ => character,
    }
}

impl FromStr for Decimal {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err("use point or comma"),
        }
    }
}

pub(super) fn is_number(cell: &str) -> bool {
    Decimal::ALL.iter().any(|decimal| decimal.parse(cell).is_some())
}

pub(super) fn is_missing(cell: &str) -> bool {
    ["", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}
