//! Markdown tables that also line up on a terminal.

use std::fmt;

pub enum Cell {
    Text(String),
    Count(u64),
    Ratio(f64),
    Milliseconds(f64),
}

pub struct Table {
    title: String,
    headings: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(title: impl Into<String>, headings: &[&str], rows: Vec<Vec<Cell>>) -> Table {
        Table { title: title.into(), headings: headings.iter().map(|&h| h.into()).collect(), rows }
    }

    /// Adds a row with the geometric mean of each column of ratios or times.
    pub fn with_means(mut self) -> Table {
        let mean = |column: usize| {
            let logarithm = |row: &Vec<Cell>| match row[column] {
                Cell::Ratio(value) | Cell::Milliseconds(value) => value.ln(),
                _ => 0.0,
            };
            let mean =
                (self.rows.iter().map(logarithm).sum::<f64>() / self.rows.len() as f64).exp();
            match self.rows[0][column] {
                _ if column == 0 => Cell::Text("geometric mean".into()),
                Cell::Ratio(_) => Cell::Ratio(mean),
                Cell::Milliseconds(_) => Cell::Milliseconds(mean),
                _ => Cell::Text(String::new()),
            }
        };
        let means = (0..self.headings.len()).map(mean).collect();
        self.rows.push(means);
        self
    }
}

pub fn ratio(numerator: u64, denominator: u64) -> Cell {
    Cell::Ratio(numerator as f64 / denominator as f64)
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Cell::Text(text) => f.write_str(text),
            Cell::Count(count) => f.write_str(&toyc::cli::grouped(*count)),
            Cell::Ratio(ratio) => write!(f, "{ratio:.3}"),
            Cell::Milliseconds(time) => write!(f, "{time:.1} ms"),
        }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut lines = vec![self.headings.clone()];
        lines.extend(self.rows.iter().map(|row| row.iter().map(Cell::to_string).collect()));
        let width = |column: usize| lines.iter().map(|line| line[column].len()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.headings.len()).map(width).collect();
        let rule = widths
            .iter()
            .enumerate()
            .map(|(column, &width)| format!("{:->width$}", if column == 0 { "-" } else { ":" }));
        lines.insert(1, rule.collect());

        writeln!(f, "## {}\n", self.title)?;
        for line in lines {
            write!(f, "| {:<1$} |", line[0], widths[0])?;
            for (cell, width) in line.iter().zip(&widths).skip(1) {
                write!(f, " {cell:>width$} |")?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
