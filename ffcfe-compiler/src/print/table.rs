//! Tables as text, data or source code.

use std::fmt;

use crate::method::{Array, Tableau};

const POLE: &str = "nu is a pole of the interpolants, so l and its moments are left out.";

/// A format for a [`Tableau`]. Indices start at 0 in all of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableauFormat {
    /// Aligned columns.
    Text,
    /// One object. The numbers are strings, so that no reader rounds them unasked.
    Json,
    /// A line `name,i,j,k,m,value` for each entry.
    Csv,
    /// `pub const` items, for `include!`.
    Rust,
    /// `static const double` arrays, for `#include`.
    C,
}

impl Tableau {
    /// The whole table, ending in a newline.
    pub fn render(&self, format: TableauFormat) -> String {
        let each = |item: fn(&Array) -> String| self.arrays().iter().map(item).collect::<String>();
        match format {
            TableauFormat::Text => self.heading("", "") + &each(|array| format!("\n{array}")),
            TableauFormat::Json => self.json(),
            TableauFormat::Csv => "name,i,j,k,m,value\n".to_owned() + &each(csv),
            TableauFormat::Rust => self.heading("// ", "") + &each(rust),
            TableauFormat::C => self.heading("/* ", " */") + &each(c),
        }
    }

    fn heading(&self, open: &str, close: &str) -> String {
        let Self {
            space, nu, digits, ..
        } = self;
        let nu = if space.is_fitted() {
            format!(", nu = {nu}")
        } else {
            String::new()
        };
        let title = format!("{space}, r = {}{nu}, {digits} digits", space.r());
        let lines = [title.as_str()]
            .into_iter()
            .chain(self.is_at_pole().then_some(POLE));
        lines.map(|line| format!("{open}{line}{close}\n")).collect()
    }

    fn json(&self) -> String {
        let Self {
            space, nu, digits, ..
        } = self;
        let mut fields = vec![
            format!("\"space\": \"{space}\""),
            format!("\"r\": {}", space.r()),
            format!("\"nu\": \"{nu}\""),
            format!("\"digits\": {digits}"),
            format!("\"pole\": {}", self.is_at_pole()),
        ];
        for Array {
            name,
            shape,
            values,
            ..
        } in self.arrays()
        {
            let quoted: Vec<_> = values.iter().map(|value| format!("\"{value}\"")).collect();
            fields.push(format!(
                "\"{name}\": {}",
                nested(&quoted, shape, ['[', ']'], 1)
            ));
        }
        format!("{{\n    {}\n}}\n", fields.join(",\n    "))
    }
}

impl fmt::Display for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.meaning)?;
        let (&columns, outer) = self.shape.split_last().unwrap_or((&1, &[]));
        let signed = |value: &String| {
            if value.starts_with('-') {
                value.clone()
            } else {
                format!(" {value}")
            }
        };
        let width = self
            .values
            .iter()
            .map(|value| signed(value).len())
            .max()
            .unwrap_or(0);
        for (row, values) in self.values.chunks(columns).enumerate() {
            let label: String = indices(row, outer)
                .iter()
                .map(|i| format!("[{i}]"))
                .collect();
            let cells: Vec<_> = values
                .iter()
                .map(|value| format!("{:width$}", signed(value)))
                .collect();
            let label_width = (3 * outer.len()).max(5);
            writeln!(f, "  {label:label_width$} {}", cells.join(" ").trim_end())?;
        }
        Ok(())
    }
}

/// The indices of the entry at `position`.
fn indices(position: usize, shape: &[usize]) -> Vec<usize> {
    let index = |axis: usize| position / shape[axis + 1..].iter().product::<usize>() % shape[axis];
    (0..shape.len()).map(index).collect()
}

/// Nested lists, with each innermost one on a line.
fn nested(values: &[String], shape: &[usize], brackets: [char; 2], depth: usize) -> String {
    let [open, close] = brackets;
    if shape.len() == 1 {
        return format!("{open}{}{close}", values.join(", "));
    }
    let indent = "    ".repeat(depth);
    let part = |part| {
        format!(
            "{indent}    {}",
            nested(part, &shape[1..], brackets, depth + 1)
        )
    };
    let parts: Vec<_> = values.chunks(values.len() / shape[0]).map(part).collect();
    format!("{open}\n{}\n{indent}{close}", parts.join(",\n"))
}

fn csv(array: &Array) -> String {
    let line = |(position, value): (usize, &String)| {
        let mut columns: Vec<_> = indices(position, &array.shape)
            .iter()
            .map(usize::to_string)
            .collect();
        columns.resize(4, String::new());
        format!("{},{},{value}\n", array.name, columns.join(","))
    };
    array.values.iter().enumerate().map(line).collect()
}

fn rust(array: &Array) -> String {
    let element = array
        .shape
        .iter()
        .rfold("f64".to_owned(), |inner, len| format!("[{inner}; {len}]"));
    format!(
        "\n/// `{}`\n#[allow(dead_code, clippy::approx_constant, clippy::excessive_precision)]\npub const {}: {element} = {};\n",
        array.meaning,
        array.name.to_uppercase(),
        nested(&array.values, &array.shape, ['[', ']'], 0),
    )
}

fn c(array: &Array) -> String {
    let lengths: String = array.shape.iter().map(|len| format!("[{len}]")).collect();
    let values = nested(&array.values, &array.shape, ['{', '}'], 0);
    format!(
        "\n/* {} */\nstatic const double ffcfe_{}{lengths} = {values};\n",
        array.meaning, array.name
    )
}
