//! Lets `benches/peers` time the sort, which is not public.

use oblige_oblivious::{Column, Machine, Secret, Sort, join_on, split_on};

/// Sorts `keys` on one thread, and says how many seconds it took, from planning the network to
/// wiping its planes. Not part of the promised interface.
pub fn time_sort_for_benchmark(keys: &mut [u64]) -> Result<f64, oblige_jobfile::Error> {
    let machine = Machine::detect(Some(1)).map_err(oblige_protocol::Error::from)?;
    let (len, mut words) = (keys.len(), Column::<u64>::new(keys.len()));
    Secret::decode(bytemuck::cast_slice(keys), &mut words[..len]);
    let ((), seconds) = machine.timed(|| {
        let mut planes = Column::<u32>::planes::<2>(len);
        let mut planes = planes.each_mut().map(Column::rows_mut);
        split_on(machine, words.rows(), &mut planes);
        let [low, high] = &mut planes;
        Sort::new(len, machine).sort([high, low], None);
        join_on(machine, &planes, words.rows_mut());
    });
    bytemuck::cast_slice_mut(keys).copy_from_slice(bytemuck::cast_slice::<_, u8>(&words[..len]));
    Ok(seconds)
}
