//! Reads the values of one column, and refuses what is not a value.

use super::number::{DecimalMark, is_missing, parse};
use super::rows::{Rows, Separator};
use super::shape::{HOW_TO_SAY_THE_MARK, Shape};
use super::{Problem, quoted};

/// Labels of the rows that spreadsheets put under a table.
const SUMMARIES: [&str; 12] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "mean",
    "average",
    "avg",
    "median",
    "count",
    "summe",
    "gesamt",
];

pub(super) struct Column {
    pub values: Vec<f64>,
    pub mark: DecimalMark,
}

/// Calls `visit` with each cell of the column and its row, while it says to go on.
fn for_each_cell(
    text: &str,
    shape: &Shape,
    mut visit: impl FnMut(&str, &Rows<'_>) -> Result<bool, Problem>,
) -> Result<(), Problem> {
    let mut rows = Rows::new(text, shape.separator);
    for _ in 0..shape.above {
        rows.advance()?;
    }
    while rows.advance()? {
        for column in shape.column.map_or(0..rows.width(), |column| column..column + 1) {
            if !visit(rows.cell(column), &rows)? {
                return Ok(());
            }
        }
    }
    Ok(())
}

fn ambiguous(cell: &str, line: usize) -> Problem {
    let [point, comma] = DecimalMark::BOTH.map(|mark| parse(cell, mark).unwrap_or(f64::NAN));
    Problem::at(line, format!("{} may be {point} or {comma}\n{HOW_TO_SAY_THE_MARK}", quoted(cell)))
}

/// The mark of the first number that can be read in only one way.
fn find_mark(text: &str, shape: &Shape) -> Result<DecimalMark, Problem> {
    let (mut found, mut doubt) = (None, None);
    let usual = if shape.separator == Separator::Symbol(b';') { DecimalMark::Comma } else { DecimalMark::Point };
    for_each_cell(text, shape, |cell, rows| {
        if cell.contains(['.', ',']) {
            match DecimalMark::BOTH.map(|mark| parse(cell, mark).is_some()) {
                [true, false] => found = Some(DecimalMark::Point),
                [false, true] => found = Some(DecimalMark::Comma),
                [true, true] if doubt.is_none() && !cell.contains(usual.symbol()) => {
                    doubt = Some(ambiguous(cell, rows.line));
                }
                _ => {}
            }
        }
        Ok(found.is_none())
    })?;
    found.map_or(doubt.map_or(Ok(usual), Err), Ok)
}

fn value(cell: &str, mark: DecimalMark) -> Result<f64, String> {
    let shown = || quoted(cell);
    match parse(cell, mark) {
        Some(value) if value < 0.0 => Err(format!("{} is negative", shown())),
        Some(value) if value.is_finite() => Ok(value.abs()),
        Some(_) => Err(format!("{} is too large", shown())),
        None if cell.is_empty() => Err("the value is missing".into()),
        None if is_missing(cell) => Err(format!("the value is missing ({})", shown())),
        None if parse(cell, mark.other()).is_some() => {
            Err(format!("{} is not a number in a file whose decimal mark is a {}", shown(), mark.name()))
        }
        None if cell.starts_with(|c: char| c.is_ascii_digit()) => {
            Err(format!("{} is not a number\nhelp: write plain numbers, all in the model's unit of time", shown()))
        }
        None => Err(format!("{} is not a number", shown())),
    }
}

fn check_width(rows: &Rows<'_>, shape: &Shape) -> Result<(), Problem> {
    let (width, expected) = (rows.width(), shape.width);
    // Between spaces, a missing cell shifts the others.
    let is_short = width < expected && shape.separator == Separator::Spaces;
    if shape.column.is_some() && (width > expected || is_short) {
        let cause = format!("this row has {width} cells, but the table has {expected} column(s)");
        return Err(Problem::at(rows.line, format!("{cause}\nhelp: put quotes around a cell that holds a separator")));
    }
    Ok(())
}

pub(super) fn read(text: &str, shape: &Shape, given: Option<DecimalMark>) -> Result<Column, Problem> {
    let mark = given.map_or_else(|| find_mark(text, shape), Ok)?;
    let mut values = Vec::new();
    // Beside `0.5`, `1,234` may be a slip. It is taken as thousands only if another number surely groups them.
    let (mut doubt, mut groups_thousands) = (None, given.is_some());
    let mut summary = None;
    for_each_cell(text, shape, |cell, rows| {
        check_width(rows, shape)?;
        values.push(value(cell, mark).map_err(|cause| Problem::at(rows.line, cause))?);
        if !groups_thousands && cell.contains(mark.other().symbol()) {
            groups_thousands = parse(cell, mark.other()).is_none();
            doubt.get_or_insert_with(|| ambiguous(cell, rows.line));
        }
        let label = rows.cell(0).trim_end_matches(':');
        if !SUMMARIES.iter().any(|word| word.eq_ignore_ascii_case(label)) {
            summary = None;
        } else if summary.is_none() && values.len() > 1 {
            let cause = format!("the row {} sums up the others, and is no measurement", quoted(label));
            summary = Some(Problem::at(rows.line, format!("{cause}\nhelp: remove it")));
        }
        Ok(true)
    })?;
    match doubt.filter(|_| !groups_thousands).or(summary) {
        Some(problem) => Err(problem),
        None if values.is_empty() => Err(Problem::whole("it has no values")),
        None => Ok(Column { values, mark }),
    }
}
