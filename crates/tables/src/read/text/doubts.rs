//! What may be wrong with reading a table's first rows as data.

use std::collections::{HashMap, HashSet};

use super::header::heads_numbers;
use super::sample::{Row, look};
use crate::error::Fault;
use crate::ids::is_iban;
use crate::read::columns::names;
use crate::read::number::is_number;
use crate::read::request::{Request, Role};
use crate::{Message, message, quoted};

const ONE_A_LINE: &str = "put one ID on each line";
pub(super) const IF_ADJACENCY: &str =
    "if it is an adjacency list, put the line `# adjacency list` at its top";

/// Why the first of `rows`, whose IDs are in the columns `ends`, may be a header or a title.
pub(super) fn first_row(rows: &[Row], ends: &[usize], request: &Request) -> Option<Message> {
    let shown = |columns: &[usize]| {
        Vec::from_iter(columns.iter().map(|at| quoted(rows[0].cell(*at)))).join(", ")
    };
    let adjacent = |pair: &[Row]| pair[0].end.1 == pair[1].start.1;
    let apart = rows.len() > 2 && !adjacent(rows) && rows[1..].windows(2).all(adjacent);
    let problem = match (0..rows[0].width()).find(|at| heads_numbers(rows, *at)) {
        Some(at) => format!("has {} above numbers and was read as a row", shown(&[at])),
        None if request.is_list() && apart => {
            let word = shown(&[0]);
            return Some(message!(
                "stands apart, but {word} was read as an ID; if it is a title, put # before it"
            ));
        }
        None if is_unlike(rows, ends) => {
            format!("is unlike the rest, but {} was read as a row", shown(ends))
        }
        None => return None,
    };
    Some(
        message!("{problem}; if it is a header, say ")
            .and(Message::option(request.header_option())),
    )
}

/// Which of digits, small letters, capitals and `@` an ID has.
fn shape(id: &str) -> [bool; 4] {
    let kinds: [fn(char) -> bool; 4] =
        [char::is_numeric, char::is_lowercase, char::is_uppercase, |c| c == '@'];
    kinds.map(|kind| id.contains(kind))
}

/// Whether the first row's IDs are nowhere below it, and look like names of columns.
fn is_unlike(rows: &[Row], ends: &[usize]) -> bool {
    let top: Vec<&str> = ends.iter().map(|end| rows[0].cell(*end)).collect();
    let mut below: HashMap<&str, usize> = HashMap::new();
    for id in rows[1..].iter().flat_map(|row| ends.iter().map(|end| row.cell(*end))) {
        *below.entry(id).or_default() += 1;
    }
    if below.is_empty() || top.iter().any(|id| below.contains_key(id)) {
        return false;
    }
    let shapes: HashSet<_> = below.keys().map(|id| shape(id)).collect();
    let lengths: HashSet<usize> = below.keys().map(|id| id.chars().count()).collect();
    let is_word = |id: &str| id.chars().filter(|c| c.is_alphabetic()).count() > 1;
    let odd = |id: &&str| {
        let odd_length =
            below.len() > 3 && lengths.len() == 1 && !lengths.contains(&id.chars().count());
        let odd_word = odd_length && !id.contains(char::is_numeric);
        (names::is_heading(id) && !below.keys().any(|other| names::is_heading(other)))
            || (is_word(id) && below.len() > 1 && (odd_word || !shapes.contains(&shape(id))))
    };
    // pandas names columns 0, 1 and so on.
    let by_pandas =
        top[0] == "0" && names::are_defaults(rows[0].cells.iter()) && !lengths.contains(&1);
    // All other edges touch one another.
    let joined = |row: &Row| ends.iter().any(|end| below[row.cell(*end)] > 1);
    let is_long_word = |id: &&str| id.len() > 3 && is_word(id) && !id.contains(char::is_numeric);
    let alone = ends.len() > 1 && rows.len() > 2 && rows[1..].iter().all(joined);
    by_pandas || top.iter().all(odd) || (alone && top.iter().all(is_long_word))
}

/// The numbers in the first row, if one of them may be the count of the rows below it.
pub(super) fn counts(rows: &[Row], request: &Request) -> Option<Vec<u64>> {
    let numbers = rows[0].cells[..rows[0].width()].iter().map(|cell| cell.parse().ok());
    let numbers: Vec<u64> = numbers.collect::<Option<_>>()?;
    if request.is_list() {
        return matches!(numbers[..], [count] if count > 1).then_some(numbers);
    }
    // Another is then the count of the vertices, which is at least that of those in sight.
    let ids: HashSet<&str> = rows[1..].iter().flat_map(|row| [row.cell(0), row.cell(1)]).collect();
    let enough = |vertices: u64| !ids.is_empty() && vertices >= ids.len() as u64;
    let (first, second) = (*numbers.first()?, *numbers.get(1)?);
    let mut counts = Vec::from_iter(numbers[1..].iter().copied().filter(|_| enough(first)));
    // The edges may be counted first, or be listed in both directions.
    counts.extend((enough(second) && first > 1).then_some(first));
    counts.extend((enough(first) && second > 1).then_some(second.saturating_mul(2)));
    (numbers.len() <= 3).then_some(counts)
}

/// Why `rows`, which have no header and more columns than are read, may be no table at all.
pub(super) fn layout(rows: &[Row], request: &Request) -> Option<Message> {
    let more =
        || rows.iter().flat_map(|row| row.cells.iter().skip(2)).filter(|cell| !cell.is_empty());
    let is_numbers =
        |row: &Row| row.cell(0).contains(' ') && row.cell(0).split_whitespace().all(is_number);
    if request.is_list() && rows.iter().all(is_numbers) && !rows[0].starts_quoted {
        return Some(message!(
            [id_column],
            "each line was read as one ID, but has several numbers; {ONE_A_LINE}, or choose a \
             column with {id_column}"
        ));
    }
    more().next()?;
    let cells = || rows.iter().flat_map(|row| &row.cells);
    if request.is_list() {
        let mut seen = HashSet::new();
        let alike =
            cells().all(|cell| shape(cell) == shape(rows[0].cell(0)) && !cell.contains('.'));
        return (alike && cells().all(|cell| seen.insert(cell))).then_some(message!([id_column], "only column 1 was read, but the other fields look like IDs too; {ONE_A_LINE}, or say {}", id_column.to(1)));
    }
    if rows.iter().all(|row| row.cells.len() == rows.len())
        && rows.iter().enumerate().all(|(at, row)| row.cell(at).parse() == Ok(0.0))
    {
        return Some(
            "it was read as an edge list, but may be a matrix; if it is, save its edges instead"
                .into(),
        );
    }
    let firsts: HashSet<&str> = rows.iter().map(|row| row.cell(0)).collect();
    let uneven = rows[1..].iter().any(|row| row.cells.len() != rows[1].cells.len());
    let known = rows.len() > 2 && more().all(|cell| firsts.contains(cell.as_str()));
    (!request.needs(Role::Weight) && look(rows, 0, None).distinct && (uneven || known))
        .then(|| message!("only the first two fields of each line were read; {IF_ADJACENCY}"))
}

/// Refuses a list whose only row seems to be several IDs. Gives a warning if that is less likely.
pub(super) fn one_line(row: &Row, below_header: bool) -> Result<Option<Message>, Fault> {
    let cells =
        Vec::from_iter(row.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty()));
    let is_note = |id, note: &str| {
        is_number(id) != is_number(note) || (note.contains('.') && is_number(note))
    };
    let is_name = |id: &str| {
        let is_short = id.split_whitespace().count() <= 3 && !id.contains(char::is_numeric);
        (is_short && id.starts_with(char::is_uppercase))
            || (below_header && !id.split_whitespace().all(is_number))
    };
    let remedy = match cells[..] {
        [id, note] if is_note(id, note) => {
            let id = quoted(id);
            return Ok(Some(message!(
                "only {id} was read as an ID; if its line has more, {ONE_A_LINE}"
            )));
        }
        [_, _, ..] => message!([id_column], "choose a column with {id_column}"),
        [id] if id.contains(' ') && !row.starts_quoted && !is_iban(id) => {
            if is_name(id) {
                let id = quoted(id);
                return Ok(Some(message!(
                    "{id} was read as one ID; if it is several, {ONE_A_LINE}"
                )));
            }
            "put quotes around an ID that has spaces in it".into()
        }
        _ => return Ok(None),
    };
    Err(Fault::at(
        row.line(),
        message!("this looks like several IDs on one line; {ONE_A_LINE}, or ").and(remedy),
    ))
}
