use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use super::*;

/// A sheet is lines of cells between bars. `#1.5` is stored as a number, and `@45000` as a date.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, xml: String| {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    };
    let (mut list, mut links) = (String::new(), String::new());
    for (n, (name, text)) in (1..).zip(sheets) {
        list += &format!(r#"<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>"#);
        links += &format!(
            r#"<Relationship Id="r{n}" Type="{KINDS}/worksheet" Target="worksheets/{n}.xml"/>"#
        );
        let rows = (1..).zip(text.lines()).map(|(row, line)| {
            let cells = ('A'..).zip(line.split('|')).map(|(column, text)| cell(column, row, text));
            format!(r#"<row r="{row}">{}</row>"#, String::from_iter(cells))
        });
        let rows = String::from_iter(rows);
        add(
            &format!("xl/worksheets/{n}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        );
    }
    let root =
        format!(r#"<Relationship Id="r" Type="{KINDS}/officeDocument" Target="xl/workbook.xml"/>"#);
    add("_rels/.rels", format!("<Relationships>{root}</Relationships>"));
    add(
        "xl/workbook.xml",
        format!(r#"<workbook xmlns:r="{KINDS}"><sheets>{list}</sheets></workbook>"#),
    );
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    let formats = r#"<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs>"#;
    add("xl/styles.xml", format!("<styleSheet>{formats}</styleSheet>"));
    archive.finish().unwrap().into_inner()
}

fn cell(column: char, row: usize, text: &str) -> String {
    match text.split_at_checked(1) {
        None => String::new(),
        Some(("#", number)) => format!(r#"<c r="{column}{row}"><v>{number}</v></c>"#),
        Some(("@", day)) => format!(r#"<c r="{column}{row}" s="1"><v>{day}</v></c>"#),
        _ => format!(r#"<c r="{column}{row}" t="inlineStr"><is><t>{text}</t></is></c>"#),
    }
}

#[test]
fn titles_gaps_and_numbers_as_text_are_read_but_dates_are_not() {
    let sheet = "Results\n\n|SMILES|y\n|CCO|#1.234\n|CC|2,5|a note\n|CF\n\n|CO|@45413";
    let bytes = workbook(&[("About", "Checked?\nNO"), ("Data", sheet)]);
    let expected =
        ["4 CCO 1.234", "5 CC 2.5", "6 CF NaN", "8 `2024-05-01` under `y` is not a number"];
    for decimal in [None, Some(Decimal::Comma)] {
        assert_eq!(
            file_rows(&bytes, &Options { decimal, ..Options::default() }).unwrap(),
            expected
        );
    }
}

#[test]
fn several_tables_need_a_choice() {
    let bytes = workbook(&[("Old", "smiles|y\nCC|#1"), ("New", "smiles|y\nCO|#2")]);
    let read = |sheet: Option<&str>| {
        file_rows(&bytes, &Options { sheet: sheet.map(String::from), ..Options::default() })
    };
    assert!(read(None).unwrap_err().to_string().contains("--sheet (found `Old`, `New`)"));
    assert_eq!(read(Some("new")).unwrap(), ["2 CO 2"]);
    assert_eq!(read(Some("1")).unwrap(), ["2 CC 1"]);
    assert!(read(Some("3")).unwrap_err().to_string().contains("no sheet `3`"));

    let cut = file_rows(&bytes[..bytes.len() / 2], &Options::default());
    assert!(cut.unwrap_err().to_string().contains("not an intact .xlsx"));
}
