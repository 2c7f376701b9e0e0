//! Self-contained HTML pages. Text goes in through [`escape`], so that it can never be markup.

use std::fmt::Write;

const STYLE: &str = include_str!("page.css");

/// Makes text safe in an element or a quoted attribute, of HTML or SVG.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' | '<' | '>' | '"' | '\'' => _ = write!(escaped, "&#{};", u32::from(character)),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// A page with no scripts and no outside resources. Every method but `markup` takes plain text.
pub(crate) struct Page {
    title: String,
    body: String,
}

impl Page {
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        Self { body: format!("<h1>{title}</h1>\n"), title }
    }

    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.markup(&element("h2", text))
    }

    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.markup(&element("p", text))
    }

    /// Labelled values, side by side.
    pub fn facts(&mut self, facts: &[(&str, String)]) -> &mut Self {
        let items = facts.iter().map(|(label, value)| {
            format!("<div>{}{}</div>", element("dt", label), element("dd", value))
        });
        self.markup(&format!("<dl>{}</dl>", String::from_iter(items)))
    }

    pub fn table(&mut self, header: &[&str], rows: &[Vec<String>]) -> &mut Self {
        self.markup("<table><tr>");
        self.body.extend(header.iter().map(|cell| element("th", cell)));
        for row in rows {
            self.markup("</tr><tr>");
            self.body.extend(row.iter().map(|cell| element("td", cell)));
        }
        self.markup("</tr></table>")
    }

    /// Adds HTML or SVG as it is. Any text inside must already be escaped.
    pub fn markup(&mut self, markup: &str) -> &mut Self {
        self.body.push_str(markup);
        self.body.push('\n');
        self
    }

    /// For a place inside another page, whose look it leaves alone.
    pub fn fragment(&self) -> String {
        format!("<div class=\"molbranch\">\n<style>\n{STYLE}</style>\n{}</div>\n", self.body)
    }

    pub fn html(&self) -> String {
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{}</title>\n<style>\n{STYLE}</style>\n</head>\n<body class=\"molbranch\">\n{}\
             <footer>molbranch {}</footer>\n</body>\n</html>\n",
            self.title,
            self.body,
            env!("CARGO_PKG_VERSION"),
        )
    }
}

pub(super) fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escape(text))
}
