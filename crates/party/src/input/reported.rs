//! Lists of the payments that a party reports, each with its case.

use oblige_protocol::job::Job;
use oblige_tables::read::{self, About, Block, Meter, Need, Origin, Role, Sink};
use oblige_tables::{Currency, Fault, quoted};

use super::Input;
use super::per_party::Picker;
use super::reader::tell;
use super::sink::spell;
use crate::context::Context;
use crate::error::Error;
use crate::payments::Reported;

impl Input {
    pub(super) fn read_reported(
        &self,
        origin: &Origin,
        of: &Picker,
        job: &Job,
        context: &Context,
    ) -> Result<Vec<Reported>, Error> {
        let mut request = self.layout.references(of, job)?;
        request.want(Role::Case, "case", None, Need::IfNamed);
        request.want(Role::Sum, "amount", None, Need::IfNamed);
        let mut list = List(Vec::new(), Currency::of(job.currency.as_deref()));
        tell(&read::read(origin, &request, &mut list, &Meter::start(context.clone()))?, context);
        Ok(list.0)
    }
}

struct List(Vec<Reported>, Currency);

impl Sink for List {
    fn start(&mut self, _: &About) -> Result<(), Fault> {
        Ok(())
    }

    fn look_up(&self, _: &mut Block) {}

    fn take(&mut self, Block { text, rows, .. }: &mut Block) -> Result<u64, Fault> {
        let mut bytes = 0;
        for (row, key) in rows.ends.iter().enumerate() {
            let reference = spell(*key, text, str::to_owned);
            let refuse = |why| Fault::new(format!("the payment {} {why}", quoted(&reference)));
            let case = rows.cases.get(row).copied().flatten();
            let case =
                case.ok_or_else(|| refuse("has no case; give it one, in a column `case`"))?;
            let part = rows.weights.get(row).filter(|part| !part.is_nan());
            let part = part.map(|part| u64::try_from(self.1.minor(*part))).transpose();
            let part = part.map_err(|_| refuse("has a negative amount; correct it"))?;
            bytes += (size_of::<Reported>() + reference.len()) as u64;
            self.0.push(Reported { reference, case, part });
        }
        Ok(bytes)
    }

    fn finish(&mut self, _: &About) -> Result<(), Fault> {
        Ok(())
    }
}
