//! What must hold for a file of any bytes at all. The target `table` in `fuzz/` calls it.

use std::io::Cursor;

use super::input::Input;
use super::{Content, EdgeColumns, Meter, Request, Target, read_format};
use crate::graph::{Graph, checked_weight};

/// The file is refused in one printable line, or gives a graph that is whole.
pub fn table(data: &[u8]) {
    let columns = |from: &str, to: &str| EdgeColumns {
        from: from.parse().ok(),
        to: to.parse().ok(),
        ..EdgeColumns::default()
    };
    for content in [
        Content::Edges(EdgeColumns { weighted: true, ..EdgeColumns::default() }),
        Content::Edges(if data.len().is_multiple_of(4) {
            columns("1+2", "3")
        } else {
            columns("", "")
        }),
        Content::List { id: None, flag: None },
    ] {
        let weighted = matches!(&content, Content::Edges(edges) if edges.weighted);
        let (mut graph, mut input) = (Graph::new(""), Input::new(&Meter::default()));
        let Ok(format) = input.open_stream(Box::new(Cursor::new(data.to_vec()))) else { return };
        let target = if content.is_list() { Target::Sources } else { Target::Edges }(&mut graph);
        let request = Request { content, ..Request::default() };
        if let Err(error) = read_format("file", format, input, &request, target) {
            assert!(!error.to_string().contains(char::is_control));
            continue;
        }
        assert_eq!(graph.sources.len(), graph.ids.len());
        assert_eq!(graph.weights.len(), if weighted { graph.edges.len() } else { 0 });
        assert!(graph.weights.iter().all(|weight| checked_weight(*weight).is_ok()));
        assert!(graph.edges.as_flattened().iter().all(|end| (*end as usize) < graph.ids.len()));
        for (number, id) in (0..graph.ids.len().min(1000)).map(|at| (at, graph.ids.spelling(at))) {
            assert_eq!(graph.ids.find(id), Some(number as u32), "{id:?}");
        }
    }
}
