//! Checkpoints in memory.

use std::any::Any;
use std::collections::BTreeMap;
use std::rc::Rc;

use crate::base::error::{Error, Result};
use crate::partition::{CheckpointArchive, GlobalDofId, Storable};
use crate::simulation::Simulation;

/// This rank's part of all that a [`Simulation`] carries from step to step, as [`Simulation::snapshot`] has taken it.
#[derive(Clone)]
pub struct Snapshot {
    /// The text of the case, and the rank with the number of ranks.
    origin: (String, usize, usize),
    archive: MemoryArchive,
    /// What has been set from outside: each value of the case's inputs, and the times at which the data change.
    input_values: Vec<Option<f64>>,
    changes: Vec<f64>,
}

/// It saves what it is shown until it has been sealed, and from then on gives that back. Clones share what they hold.
#[derive(Clone, Default)]
struct MemoryArchive {
    values: BTreeMap<String, Rc<dyn Any>>,
    is_sealed: bool,
}

impl MemoryArchive {
    fn sealed(self) -> Self {
        Self { is_sealed: true, ..self }
    }
}

impl CheckpointArchive for MemoryArchive {
    fn value<T: Storable>(&mut self, name: &str, value: &mut T) -> Result<()> {
        if self.is_sealed {
            let saved = self.values.get(name).and_then(|saved| saved.downcast_ref::<T>());
            value.clone_from(saved.ok_or_else(|| Error::input(format!("the snapshot has no `{name}`")))?);
        } else {
            self.values.insert(name.into(), Rc::new(value.clone()));
        }
        Ok(())
    }

    fn list(&mut self, name: &str, values: &mut Vec<f64>) -> Result<()> {
        self.value(name, values)
    }

    fn spread(&mut self, group: &str, ids: &[GlobalDofId], vectors: &mut [(&str, &mut Vec<f64>)]) -> Result<()> {
        let mut count = ids.len();
        self.value(group, &mut count)?;
        if count != ids.len() {
            return Err(Error::input("the snapshot is of another mesh"));
        }
        vectors.iter_mut().try_for_each(|(name, vector)| self.value(&format!("{group}.{name}"), *vector))
    }
}

impl Simulation {
    /// Copies the present state, with the counts, the balance and the values that have been set, so that
    /// [`restore`](Self::restore) can return to it.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        let mut archive = MemoryArchive::default();
        self.checkpoint(&mut archive)?;
        Ok(Snapshot {
            origin: self.origin(),
            archive: archive.sealed(),
            input_values: self.inputs.iter().map(|input| input.setting.get()).collect(),
            changes: self.schedule.changes.clone(),
        })
    }

    /// Returns to a snapshot of this simulation, or of another one with the same case and ranks. The steps from there are
    /// those that followed the snapshot, bit for bit. This also ends a failure, so that a step can be tried with other values.
    ///
    /// A simulation that writes files cannot go back, since its files could not.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        let file = self.case.file();
        self.domain.world.agree(if self.recorder.files.is_some() {
            Err(Error::input(format!("{file}: a simulation that writes files cannot return to a snapshot")))
        } else if snapshot.origin != self.origin() {
            Err(Error::input(format!("{file}: this snapshot was taken of another case, or on other ranks")))
        } else {
            Ok(())
        })?;
        for (input, &value) in self.inputs.iter().zip(&snapshot.input_values) {
            input.setting.set(value);
        }
        self.set_changes(snapshot.changes.clone());
        self.is_evaluated = false;
        let restored = self.checkpoint(&mut snapshot.archive.clone());
        self.failure = self.domain.world.agree(restored).err();
        self.failure.clone().map_or(Ok(()), Err)
    }

    fn origin(&self) -> (String, usize, usize) {
        (self.case.to_string(), self.domain.world.rank(), self.domain.world.size())
    }

    /// Makes the fields of the domain those of its state, and leaves the next step as it would have been.
    pub(in crate::simulation) fn ensure_evaluated(&mut self) -> Result<()> {
        if self.is_evaluated {
            return Ok(());
        }
        let mut archive = MemoryArchive::default();
        self.domain.checkpoint(&mut self.stepper, &mut archive)?;
        self.evaluate_at(self.stepper.control.time(), self.schedule.step)?;
        self.domain.checkpoint(&mut self.stepper, &mut archive.sealed())
    }
}
