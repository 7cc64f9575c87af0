//! Record batches that come from no file, as a data frame's do.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{
    ArrayRef, Decimal128Array, DictionaryArray, Int32Array, Int64Array, RecordBatch, RunArray,
    StringViewArray,
};
use oblige_tables::read::{self, InMemory, Meter, Origin, Request};
use proptest::prelude::*;

use super::sink::{GraphSink, Target};
use crate::graph::Graph;

/// The edges as text, when the columns come in batches of two rows.
fn edges(from: ArrayRef, to: ArrayRef) -> Result<Vec<String>, String> {
    let memo: ArrayRef = Arc::new(Int32Array::new_null(from.len()));
    let whole = RecordBatch::try_from_iter([("dst", to), ("memo", memo), ("src", from)]).unwrap();
    let slice = |start| whole.slice(start, 2.min(whole.num_rows() - start));
    let batches = (0..whole.num_rows()).step_by(2).map(slice).collect();
    let table =
        InMemory { label: "frame".into(), schema: whole.schema(), batches, symmetric: false };
    let mut graph = Graph::new("");
    let mut sink = GraphSink::new(Target::Edges(&mut graph), None);
    read::read(
        &Origin::Memory(Arc::new(table)),
        &Request::edges(None, None),
        &mut sink,
        &Meter::default(),
    )
    .map_err(|error| error.to_string())?;
    let id = |end: u32| graph.ids.spelling(end as usize);
    Ok(graph.edges.iter().map(|[from, to]| format!("{} {}", id(*from), id(*to))).collect())
}

#[test]
fn dictionaries_runs_and_views_in_slices() {
    let names: DictionaryArray<Int32Type> = ["a", "b", "a"].into_iter().collect();
    let runs =
        RunArray::try_new(&Int32Array::from(vec![1, 3]), &Int64Array::from(vec![i64::MAX, 5]));
    let read = edges(Arc::new(names), Arc::new(runs.unwrap())).unwrap();
    assert_eq!(read, ["a 9223372036854775807", "b 5", "a 5"]);
    let views = Arc::new(StringViewArray::from(vec!["a", " b ", "longer than twelve"]));
    let read = edges(views.clone(), Arc::new(Int64Array::from(vec![1, 2, 3]))).unwrap();
    assert_eq!(read, ["a 1", "b 2", "longer than twelve 3"]);
    let error = edges(views, Arc::new(Int64Array::from(vec![Some(1), Some(2), None]))).unwrap_err();
    assert!(error.starts_with("frame, row 3: column 1 (to) is empty"), "{error}");
}

proptest! {
    #[test]
    fn a_whole_decimal_is_its_integer(whole in 1..u64::MAX, scale in -5..=18i8) {
        let stored = i128::from(whole) * 10i128.pow(scale.max(0) as u32);
        let decimal = Decimal128Array::from(vec![stored]).with_precision_and_scale(38, scale).unwrap();
        let zeros = "0".repeat(scale.min(0).unsigned_abs().into());
        let read = edges(Arc::new(decimal), Arc::new(Int32Array::from(vec![-1])));
        prop_assert_eq!(read, Ok(vec![format!("{whole}{zeros} -1")]));
    }
}
