//! Text whose lines have a syntax of their own: JSON Lines, what Python and NetworkX write, and
//! adjacency lists. Each line gives records, whose fields have names.

mod adjacency;
mod json;
mod python;

use std::borrow::Cow;
use std::collections::HashSet;

use super::scanner::Scanner;
use crate::error::Fault;
use crate::read::cells::{Rows, Sign, Style, Ways, not_utf8};
use crate::read::columns::{Columns, Look};
use crate::read::request::{Delimiter, Request, Role};
use crate::read::row::Output;
use crate::read::selection::Selection;
use crate::read::value::Value;
use crate::read::{Head, foreign};
use crate::{MAX_COLUMNS, Message, message, quoted};

/// How many lines are looked at for the names of the columns.
const SAMPLE_LINES: usize = 1000;

type Field<'a> = (Cow<'a, str>, Value<'a>);
/// Takes a record, and whether it is an edge or only names a vertex.
type Take<'a, 'b> = &'b mut dyn FnMut(&[Field<'a>], Ways) -> Result<(), Message>;

#[derive(Clone, Copy)]
enum Syntax {
    Json,
    /// `a b {'weight': 3}`, with its delimiter.
    Attributes(char),
    /// `('a', 'b')`, or a list of such.
    Tuples,
    /// `['a', 'b']`, as a list of IDs.
    Items,
    /// A vertex and its neighbours, with their delimiter.
    Adjacency(char),
}

impl Syntax {
    fn find(lines: &[&str], comments: &[&str], request: &Request) -> Result<Option<Syntax>, Fault> {
        let Some(first) = lines.first() else { return Ok(None) };
        let list = request.is_list();
        if json::starts_object(first) {
            return Ok(Some(Syntax::Json));
        } else if request.header == Some(true) {
            return Ok(None);
        } else if let Some(syntax) = python::find(lines, list)? {
            return Ok(Some(syntax));
        } else if ["{", "["].contains(first) || first.starts_with("[[") || first.starts_with("[\"")
        {
            return Err(foreign::json());
        }
        match adjacency::find(lines, comments).filter(|_| request.ends()[0].chosen.is_none()) {
            Some(_) if list && comments.is_empty() => Ok(None),
            Some(_) if list => {
                Err(Fault::new("this is an adjacency list; give a list of IDs here"))
            }
            delimiter => Ok(delimiter.map(Syntax::Adjacency)),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Syntax::Json => "JSON Lines",
            Syntax::Attributes(_) => "NetworkX edge list",
            Syntax::Tuples => "tuples",
            Syntax::Items => "IDs in brackets",
            Syntax::Adjacency(_) => "adjacency list",
        }
    }

    fn records<'a>(self, line: &'a str, take: Take<'a, '_>) -> Result<(), Message> {
        match self {
            Syntax::Json => take(&json::fields(line)?, Ways::Forward),
            Syntax::Attributes(delimiter) => take(&python::edge(line, delimiter)?, Ways::Forward),
            Syntax::Tuples => python::tuples(line, take),
            Syntax::Items => python::items(line, take),
            Syntax::Adjacency(delimiter) => adjacency::edges(line, delimiter, take),
        }
    }
}

/// A field that is known by its place, for one end of an edge.
fn end(at: usize, value: Value<'_>) -> Field<'_> {
    (["from", "to"][at].into(), value)
}

pub(in crate::read) struct Records {
    syntax: Syntax,
    names: Vec<String>,
    selection: Selection,
    pub(super) style: Style,
}

fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%'])
}

impl Records {
    /// Goes by a text's first lines, and gives `None` if it has no such syntax.
    pub(super) fn find(
        text: &[u8],
        request: &Request,
        head: &mut Head,
    ) -> Result<Option<Records>, Fault> {
        let mut scanner = Scanner::new(text, Delimiter::None);
        let numbered = std::iter::from_fn(|| {
            scanner.line().map(|line| (scanner.lines, String::from_utf8_lossy(line)))
        });
        let filled = numbered.filter(|(_, line)| !line.trim().is_empty());
        let all: Vec<_> = filled.take(2 * SAMPLE_LINES).collect();
        let texts = || all.iter().map(|(_, line)| line.trim());
        let comments: Vec<&str> = texts().take_while(|line| is_comment(line)).collect();
        let lines: Vec<&str> = texts().filter(|line| !is_comment(line)).collect();
        let Some(syntax) = Syntax::find(&lines, &comments, request)? else { return Ok(None) };

        let (mut names, mut seen, mut nested) = (Vec::new(), HashSet::new(), true);
        for (number, line) in
            all.iter().filter(|(_, line)| !is_comment(line.trim())).take(SAMPLE_LINES)
        {
            let mut note = |fields: &[Field], _| {
                for (name, value) in fields {
                    nested &=
                        name.contains('.') || matches!(value, Value::Other(_) | Value::Bool(_));
                    if names.len() < MAX_COLUMNS && seen.insert(name.to_string()) {
                        names.push(name.to_string());
                    }
                }
                Ok(())
            };
            match syntax.records(line.trim(), &mut note) {
                Err(_)
                    if matches!(syntax, Syntax::Json)
                        && names.is_empty()
                        && !line.trim().ends_with('}') =>
                {
                    return Err(foreign::json());
                }
                other => other.map_err(|problem| Fault::at(*number, problem))?,
            }
        }
        if matches!(syntax, Syntax::Json) && lines.len() == 1 && nested {
            return Err(foreign::json());
        } else if matches!(syntax, Syntax::Adjacency(_)) && request.needs(Role::Weight) {
            return Err(Fault::new(
                "the job reads weights, but this is an adjacency list; give an edge list with \
                 weights",
            ));
        }
        let columns =
            Columns::new(names.clone(), true, vec![Look::default(); names.len()], request);
        head.how.push(syntax.name().into());
        let selection = head.select(columns, request).map_err(Fault::new)?;
        let style = Style { decimal: request.decimal, ..Style::EXACT };
        Ok(Some(Records { syntax, names, selection, style }))
    }

    pub(in crate::read) fn parse(&self, text: &[u8], rows: &mut Rows) -> Result<usize, Fault> {
        let mut scanner = Scanner::new(text, Delimiter::None);
        while let Some(line) = scanner.line() {
            rows.line = scanner.lines;
            let read = match str::from_utf8(line)
                .map(|line| line.trim_start_matches('\u{feff}').trim())
            {
                Ok(line) if line.is_empty() || is_comment(line) => {
                    let has_id =
                        line.get(1..).is_some_and(|rest| rest.starts_with(char::is_alphanumeric));
                    // NetworkX writes its command as a comment, on the first line.
                    if has_id && (line.ends_with('}') || !rows.ends.is_empty()) {
                        rows.note(Sign::RowLikeComment);
                    }
                    rows.skipped += 1;
                    Ok(())
                }
                Ok(line) => self
                    .syntax
                    .records(line, &mut |fields, ways| self.row(fields, ways, rows, text.len())),
                Err(_) => Err(message!("the line ").and(not_utf8())),
            };
            read.map_err(|problem| Fault::at(rows.line, problem))?;
        }
        Ok(scanner.at)
    }

    fn row(
        &self,
        fields: &[Field],
        ways: Ways,
        rows: &mut Rows,
        offset: usize,
    ) -> Result<(), Message> {
        let named = |column: usize| {
            let name = self.names.get(column);
            fields.iter().filter(move |field| name.is_some_and(|name| field.0 == **name))
        };
        let mut picked = self.selection.picks.iter().flat_map(|pick| &pick.columns);
        if let Some(twice) = picked.find_map(|column| named(*column).nth(1)) {
            return Err(format!("{} is given twice; remove one", quoted(&twice.0)).into());
        }
        let cell = |column| named(column).next().map_or(Value::Null, |field| field.1.clone());
        let before = rows.ends.len();
        self.selection.row(
            cell,
            |_, _, _| None,
            &mut Output { rows, offset, style: self.style },
        )?;
        if ways != Ways::Forward && rows.ends.len() > before {
            rows.set_ways(before / 2, ways);
        }
        Ok(())
    }
}
