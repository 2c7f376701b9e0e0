mod sdf;
mod workbook;

use std::io::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn parse(text: &str, options: &Options) -> Result<Table> {
    Table::parse(Path::new("table.txt"), text, options)
}

/// Each row as `line smiles value`, or `line reason`.
fn rows(text: &str, options: &Options, names: &[&str]) -> Result<Vec<String>> {
    described(&parse(text, options)?, names)
}

fn file_rows(bytes: &[u8], options: &Options) -> Result<Vec<String>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    described(&Table::read(&file, options)?, &[])
}

fn described(table: &Table, names: &[&str]) -> Result<Vec<String>> {
    let column = &table.value_columns(&Vec::from_iter(names.iter().map(ToString::to_string)))?[0];
    let describe = |row: Row| match row.molecule().and_then(|_| row.value(column)) {
        Ok(value) => format!("{} {} {}", row.line, row.smiles(), value.unwrap_or(f64::NAN)),
        Err(reason) => format!("{} {reason}", row.line),
    };
    Ok(table.rows().map(describe).collect())
}

fn detected(text: &str) -> Vec<String> {
    rows(text, &Options::default(), &[]).unwrap()
}

fn refusal(text: &str) -> String {
    rows(text, &Options::default(), &[]).unwrap_err().to_string()
}

#[test]
fn usual_layouts_give_the_same_rows() {
    let layouts = [
        "smiles,bp\nCCO,351.5\nClCCCl,-1356\n",
        "CCO,３５１．５\nClCCCl,-1356",
        "Name;SMILES;Tb\nethanol;CCO;351,5\n1,2-dichloroethane;ClCCCl;−1 356,0\n",
        "bp\tCanonical_Smiles\tnote\n351.5\tCCO\t\"two\nlines\"\n-1,356.0\tClCCCl\t5\" tall\n",
        "sep=|\nstructure|bp\n CCO | 351.5 \nClCCCl|-1.356E+03|||\n",
        "CCO   351.5\nClCCCl\t-1356\n",
        "SMILES and boiling points,\nExported,2024\n,\nstructure,bp\n\nCCO,351.5\n# a remark\nClCCCl,-1356\n",
        ",id,smiles,bp\n0,17,CCO,351.5\n,id,smiles,bp\n1,4,ClCCCl,-1356\n",
        "name, smiles, bp\n\"a, b\", \"CCO\", \"351,5\"\n\"c\", \"ClCCCl\", \"-1.356,00\"\n",
        "code,canonical smiles,isomeric smiles,bp\nC1,CCO,OCC,351.5\nC2,ClCCCl,C(Cl)CCl,-1356\n",
        "smiles,bp\n\"CCO |(0,0,;1,0,;2,0,)|\",351.5\nClCCCl |$;a;;$|,-1356\n",
        "CCO |$;;a$| 351.5\nClCCCl -1356\n",
        "#smiles bp\nCCO 351.5\nClCCCl -1356\n",
    ];
    for text in layouts {
        let found = detected(text);
        let found = Vec::from_iter(found.iter().map(|row| row.split_once(' ').unwrap().1));
        assert_eq!(found, ["CCO 351.5", "ClCCCl -1356"], "{text}");
    }
}

#[test]
fn bad_rows_are_reported_with_their_line() {
    let found = detected(
        "smiles,bp\n\n\nC1CC,1.5\nCCO,351,5\nCC,about 3\n,4\n#N/A,5\nC C,6\nCO,NA\n\nCCC,7\nCF,8\n",
    );
    let expected = [
        "4 `C1CC`: not valid",
        "5 it has 3 cells",
        "6 `about 3` under `bp` is not a number",
        "7 it has no SMILES",
        "8 `#N/A`",
        "9 `C C`",
        "10 CO NaN",
        "12 CCC 7",
        "13 CF 8",
    ];
    assert_eq!(found.len(), expected.len(), "{found:?}");
    assert!(found.iter().zip(expected).all(|(row, start)| row.starts_with(start)), "{found:?}");
}

#[test]
fn a_first_row_is_never_lost_silently() {
    assert!(detected("C1CC,1\nCCO,2\n")[0].starts_with("1 `C1CC`"));
    assert!(detected("ethanol,1\nCCO,2\n")[0].starts_with("1 `ethanol`"));
    let guess = |text| parse(text, &Options::default()).unwrap().guessed_header();
    assert!(guess("ethanol\nCCO\n").unwrap().contains("line 1"));
    assert_eq!(guess("SMILES\nCCO\n"), None);
}

#[test]
fn ambiguity_is_refused_with_the_flag_that_settles_it() {
    let two_values = "smiles,Tb (K),Tm (K)\nCCO,351,159\n";
    assert!(refusal(two_values).contains("--column"));
    assert_eq!(rows(two_values, &Options::default(), &["tm"]).unwrap(), ["2 CCO 159"]);

    let two_molecules = "solute smiles,solvent smiles,x\nCCO,O,1\n";
    assert!(refusal(two_molecules).contains("--smiles-column"));
    for name in ["2", "Solvent SMILES"] {
        let options = Options { smiles_column: Some(name.into()), ..Options::default() };
        assert_eq!(rows(two_molecules, &options, &[]).unwrap(), ["2 O 1"]);
    }

    let two_readings = "smiles\tx\nCCO\t1,234\n";
    assert!(refusal(two_readings).contains("line 2: `1,234`"));
    for (decimal, row) in [(Decimal::Point, "2 CCO 1234"), (Decimal::Comma, "2 CCO 1.234")] {
        let options = Options { decimal: Some(decimal), ..Options::default() };
        assert_eq!(rows(two_readings, &options, &[]).unwrap(), [row]);
    }
    assert!(detected("smiles;x\nCCO;1.234\nCC;2,5\n")[0].contains("--decimal"));
}

#[test]
fn a_stray_quote_does_not_swallow_rows() {
    let message = refusal("smiles,name,x\nCCO,\"ethanol,1\nCC,ethane,2\nCF,\"fluoromethane\",3\n");
    assert!(message.contains("line 2: a quote"), "{message}");
}

#[test]
fn encodings_and_line_ends_do_not_matter() {
    let text = "nom;smiles;température\r\néthanol;CCO;78,5\r\n";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    let files: [Vec<u8>; 6] = [
        marked.clone().into(),
        text.replace('\n', "").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(text).0.into(),
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    for bytes in files {
        std::fs::write(&file, bytes).unwrap();
        let table = Table::read(file.path(), &Options::default()).unwrap();
        let column = &table.value_columns(&["température".into()]).unwrap()[0];
        let row = table.rows().next().unwrap();
        assert_eq!((row.line, row.smiles(), row.value(column).unwrap()), (2, "CCO", Some(78.5)));
    }
}

#[test]
fn gzip_is_unpacked_whole_or_refused() {
    let packed = |text: &str| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let joined = [packed("smiles,y\r\nCCO,1\r\n"), packed("CC,2\r\n")].concat();
    assert_eq!(file_rows(&joined, &Options::default()).unwrap(), ["2 CCO 1", "3 CC 2"]);
    let cut = file_rows(&joined[..joined.len() - 9], &Options::default());
    assert!(cut.unwrap_err().to_string().contains("cut short"));
}

fn table_like() -> impl Strategy<Value = String> {
    let tokens = [
        "smiles", "CCO", "CCO", "C", "x", "1", "234", "0", ".", ",", ",", ";", "\t", " ", "|",
        "\n", "\n", "\n", "\"", "=\"", "#", "-", "−", "e", "'", "é", "\u{feff}", "\u{a0}", "[",
    ];
    let token = proptest::sample::select(tokens.to_vec());
    proptest::collection::vec(token, 0..30).prop_map(|tokens| tokens.concat())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_text_is_refused_or_gives_rows_from_their_own_lines(text in table_like()) {
        let Ok(table) = parse(&text, &Options::default()) else { return Ok(()) };
        let columns = table.value_columns(&[]).unwrap_or_default();
        for row in table.rows() {
            let values = columns.iter().filter_map(|column| row.value(column).ok().flatten());
            prop_assert!(values.into_iter().all(f64::is_finite));
            if row.molecule().is_ok() && !text.contains('"') {
                prop_assert!(text.lines().nth(row.line - 1).unwrap().contains(row.smiles()));
            }
        }
    }
}
