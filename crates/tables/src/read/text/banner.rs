//! First lines that declare a format: Matrix Market, KONECT, and Excel's `sep=;`.

use super::scanner::Scanner;
use crate::error::Fault;
use crate::read::request::Delimiter;
use crate::read::{Declared, Shape};

pub(super) enum Banner {
    Separator(Delimiter),
    /// A format whose rows are `from to [weight]`, and its name.
    Graph(&'static str, Shape),
}

/// Reads the banner that `scanner` is at, if there is one; otherwise leaves it somewhere after.
pub(super) fn read(scanner: &mut Scanner) -> Result<Option<Banner>, Fault> {
    let Some(line) = std::iter::from_fn(|| scanner.line()).find(|l| !l.trim_ascii().is_empty())
    else {
        return Ok(None);
    };
    let line = String::from_utf8_lossy(line).to_lowercase();
    if let Some(&[byte, ref padding @ ..]) = line.trim_matches('"').as_bytes().strip_prefix(b"sep=")
        && padding.iter().all(|pad| [byte, b' '].contains(pad))
        && let Ok(delimiter) = char::from(byte).to_string().parse()
    {
        return Ok(Some(Banner::Separator(delimiter)));
    }
    let Some(comment) = line.strip_prefix('%') else { return Ok(None) };
    match comment.trim_start_matches('%').split_whitespace().collect::<Vec<_>>()[..] {
        ["matrixmarket", ref kind @ ..] => matrix_market(kind, scanner).map(Some),
        [kind @ ("sym" | "asym" | "bip")] | [kind @ ("sym" | "asym" | "bip"), _] => {
            let shape =
                Shape { symmetric: kind == "sym", bipartite: kind == "bip", declared: None };
            Ok(Some(Banner::Graph("KONECT", shape)))
        }
        _ => Ok(None),
    }
}

fn matrix_market(kind: &[&str], scanner: &mut Scanner) -> Result<Banner, Fault> {
    let [
        "matrix",
        "coordinate",
        "pattern" | "integer" | "real" | "double",
        symmetry @ ("general" | "symmetric"),
    ] = kind
    else {
        return Err(Fault::at(
            scanner.lines,
            "this kind of Matrix Market file is not read; give a `matrix coordinate` that is \
             pattern, integer or real, and general or symmetric",
        ));
    };
    let is_sizes = |line: &&[u8]| !line.trim_ascii().is_empty() && !line.starts_with(b"%");
    let sizes = String::from_utf8_lossy(
        std::iter::from_fn(|| scanner.line()).find(is_sizes).unwrap_or_default(),
    );
    let sizes: Vec<_> = sizes.split_whitespace().map(str::parse::<u64>).collect();
    let fault = |message: &str| Err(Fault::at(scanner.lines, message));
    let [Ok(rows), Ok(columns), Ok(entries)] = sizes[..] else {
        return fault("expected the matrix's rows, columns and entries; add that line");
    };
    let symmetric = *symmetry == "symmetric";
    if symmetric && rows != columns {
        return fault("a symmetric matrix is square; correct the sizes or the banner");
    }
    // Each declared vertex takes memory, so a few bytes must not be able to declare billions.
    if rows.max(columns) > Declared::FREE_VERTICES.saturating_add(entries.saturating_mul(16)) {
        return fault("far more vertices are declared than entries could use; correct the sizes");
    }
    let declared = Some(Declared { sizes: [rows, columns], entries });
    Ok(Banner::Graph("Matrix Market", Shape { symmetric, bipartite: rows != columns, declared }))
}
