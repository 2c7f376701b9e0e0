//! The entries of a card's `features`, read and written.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Deserializer};
use toml::Value;

use crate::Error;
use crate::files::excerpt;
use crate::molecule::KnownType;
use crate::network::FeatureBlock;
use crate::network::features::{Choice, Columns, Formula, Other, Property, Vocabulary};

/// The most columns that an atom's input may have.
pub(super) const MAX_INPUTS: usize = 4096;
/// RDKit's names. An atom of a molecule here has one of the first five.
const HYBRIDIZATIONS: [&str; 9] =
    ["sp", "sp2", "sp3", "sp3d", "sp3d2", "s", "sp2d", "unspecified", "other"];
const KINDS: &str = "`one_hot`, `index`, `value`, `constant` or `table`";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct VocabularyEntry {
    #[serde(alias = "index")]
    one_hot: Property,
    of: Vec<Value>,
    #[serde(default)]
    other: Other,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ValueEntry {
    value: Property,
    scale: Option<f64>,
    offset: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ConstantEntry {
    constant: Vec<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TableEntry {
    table: Vec<Row>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Row {
    r#type: String,
    values: Vec<f64>,
}

impl<'de> Deserialize<'de> for FeatureBlock {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        block(Value::deserialize(from)?).map_err(serde::de::Error::custom)
    }
}

/// A name may be given without its quotes.
impl FromStr for FeatureBlock {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let entry = match text.trim().parse() {
            Err(_) if !text.contains('{') => Value::from(text),
            entry => entry.map_err(Error::input)?,
        };
        block(entry).map_err(Error::input)
    }
}

fn block(entry: Value) -> Result<FeatureBlock, String> {
    let Some(name) = entry.as_str() else {
        return Ok(FeatureBlock::Custom(Arc::new(Columns(formula(entry)?))));
    };
    FeatureBlock::ALL.into_iter().find(|block| block.name() == name).ok_or_else(|| {
        let names = FeatureBlock::ALL.map(|block| block.name()).join("`, `");
        format!(
            "unsupported value `{}`, expected one of `{names}`, or a block of your own such as \
             {{ value = \"aromatic\" }}",
            excerpt(name)
        )
    })
}

fn formula(entry: Value) -> Result<Formula, String> {
    fn read<'de, T: Deserialize<'de>>(entry: Value) -> Result<T, String> {
        entry.try_into().map_err(|error| error.message().to_owned())
    }
    let has = |kind| entry.get(kind).is_some();
    if has("one_hot") {
        vocabulary(read(entry)?).map(Formula::OneHot)
    } else if has("index") {
        vocabulary(read(entry)?).map(Formula::Index)
    } else if has("value") {
        let ValueEntry { value: property, scale, offset } = read(entry)?;
        if property.is_word() {
            return Err(format!("`{}` is not a number; use `one_hot` or `index`", property.name()));
        }
        let (scale, offset) = (scale.unwrap_or(1.0), offset.unwrap_or(0.0));
        check_row(&[scale, offset]).map(|()| Formula::Value { property, scale, offset })
    } else if has("constant") {
        let ConstantEntry { constant } = read(entry)?;
        check_row(&constant).map(|()| Formula::Constant(constant))
    } else if has("table") {
        table(read(entry)?).map(Formula::Table)
    } else {
        Err(format!("a feature block needs one of {KINDS}"))
    }
}

fn vocabulary(entry: VocabularyEntry) -> Result<Vocabulary, String> {
    let VocabularyEntry { one_hot: property, of, other } = entry;
    if of.is_empty() || of.len() > MAX_INPUTS {
        return Err(format!("`of` must list 1 to {MAX_INPUTS} choices"));
    }
    let mut choices = Vec::new();
    for value in of {
        let shown = || excerpt(&value.to_string());
        match choice(property, &value) {
            None => return Err(format!("{} is not a value of `{}`", shown(), property.name())),
            Some(choice) if choices.contains(&choice) => {
                return Err(format!("`of` lists {} twice", shown()));
            }
            Some(choice) => choices.push(choice),
        }
    }
    Ok(Vocabulary { property, choices, other })
}

/// A vocabulary may list what no atom here has, such as `Mg`.
fn choice(property: Property, value: &Value) -> Option<Choice> {
    match (property, value) {
        (Property::Element, Value::String(word)) => {
            let rest = word.strip_prefix(|first: char| first.is_ascii_uppercase())?;
            rest.bytes().all(|it| it.is_ascii_lowercase()).then(|| Choice::Word(word.clone()))
        }
        (Property::Hybridization, Value::String(word)) => {
            let word = word.to_lowercase();
            HYBRIDIZATIONS.contains(&word.as_str()).then_some(Choice::Word(word))
        }
        _ if property.is_word() || property == Property::Mass => None,
        (_, Value::Integer(number)) => Some(Choice::Number(*number as f64)),
        (_, Value::Boolean(flag)) => Some(Choice::Number((*flag).into())),
        _ => None,
    }
}

fn table(entry: TableEntry) -> Result<BTreeMap<KnownType, Vec<f64>>, String> {
    let width = entry.table.first().ok_or("`table` is empty")?.values.len();
    let mut rows = BTreeMap::new();
    for Row { r#type, values } in entry.table {
        let atom: KnownType = r#type.parse().map_err(|cause: Error| cause.to_string())?;
        check_row(&values).map_err(|cause| format!("the row of `{atom}`: {cause}"))?;
        if values.len() != width {
            let length = values.len();
            return Err(format!("`{atom}` has {length} values, but the first row has {width}"));
        } else if rows.insert(atom, values).is_some() {
            return Err(format!("`table` lists `{atom}` twice"));
        }
    }
    Ok(rows)
}

fn check_row(values: &[f64]) -> Result<(), String> {
    match values.iter().find(|value| !value.is_finite()) {
        Some(value) => Err(format!("{value} is not finite")),
        None if values.is_empty() => Err("there are no values".into()),
        None => Ok(()),
    }
}

impl fmt::Display for FeatureBlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name();
        match self.formula() {
            None => write!(f, "\"{name}\""),
            Some(Formula::OneHot(choices)) => write!(f, "{{ one_hot = \"{name}\", {choices} }}"),
            Some(Formula::Index(choices)) => write!(f, "{{ index = \"{name}\", {choices} }}"),
            Some(Formula::Value { scale: 1.0, offset: 0.0, .. }) => {
                write!(f, "{{ value = \"{name}\" }}")
            }
            Some(Formula::Value { scale, offset, .. }) => {
                write!(f, "{{ value = \"{name}\", scale = {scale:?}, offset = {offset:?} }}")
            }
            Some(Formula::Constant(row)) => write!(f, "{{ constant = {row:?} }}"),
            Some(Formula::Table(rows)) => {
                writeln!(f, "{{ table = [")?;
                for (atom, row) in rows {
                    writeln!(f, "    {{ type = \"{atom}\", values = {row:?} }},")?;
                }
                write!(f, "  ] }}")
            }
        }
    }
}

impl fmt::Display for Vocabulary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let choices = self.choices.iter().map(|choice| match choice {
            Choice::Number(number) => number.to_string(),
            Choice::Word(word) => format!("\"{word}\""),
        });
        write!(f, "of = [{}]", Vec::from_iter(choices).join(", "))?;
        f.write_str(match self.other {
            Other::Refuse => "",
            Other::Column => ", other = \"column\"",
            Other::Last => ", other = \"last\"",
            Other::Zeros => ", other = \"zeros\"",
        })
    }
}

/// The value of a card's `features`.
pub(super) fn listed(blocks: &[FeatureBlock]) -> String {
    let entries = Vec::from_iter(blocks.iter().map(ToString::to_string));
    if blocks.iter().all(|block| block.formula().is_none()) {
        return format!("[{}]", entries.join(", "));
    }
    format!("[\n  {},\n]", entries.join(",\n  "))
}
