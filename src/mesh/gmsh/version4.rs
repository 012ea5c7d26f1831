//! The sections of MSH 4.1: blocks by geometrical entity, and a list of each entity's physical groups.

use super::Reader;
use super::cursor::Read;

impl Reader<'_> {
    pub(super) fn entities(&mut self) -> Read<()> {
        let counts = [self.cursor.size()?, self.cursor.size()?, self.cursor.size()?, self.cursor.size()?];
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let entity = self.cursor.integer()?;
                self.cursor.skip_reals(if dimension == 0 { 3 } else { 6 })?;
                let groups = self.tags()?;
                self.entity_groups.insert((dimension, entity), groups);
                if dimension > 0 {
                    let _bounding_entities = self.tags()?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn node_blocks(&mut self) -> Read<()> {
        for _ in 0..self.block_count()? {
            let ([dimension, _entity, parametric], count) = self.block_header()?;
            let labels: Vec<u64> = (0..count).map(|_| self.cursor.size()).collect::<Read<_>>()?;
            for label in labels {
                self.node(label)?;
                self.cursor.skip_reals(if parametric == 0 { 0 } else { dimension })?;
            }
        }
        Ok(())
    }

    pub(super) fn element_blocks(&mut self) -> Read<()> {
        for _ in 0..self.block_count()? {
            let ([dimension, entity, kind], count) = self.block_header()?;
            let groups = self.entity_groups.get(&(dimension, entity)).cloned().unwrap_or_default();
            for _ in 0..count {
                let label = self.cursor.size()?;
                self.element(label, kind, &groups, |cursor| cursor.size())?;
            }
        }
        Ok(())
    }

    /// A counted list. A tag's sign only gives an orientation.
    fn tags(&mut self) -> Read<Vec<u32>> {
        (0..self.cursor.size()?).map(|_| Ok(self.cursor.integer()?.unsigned_abs() as u32)).collect()
    }

    fn block_count(&mut self) -> Read<u64> {
        let blocks = self.cursor.size()?;
        let (_total, _lowest, _highest) = (self.cursor.size()?, self.cursor.size()?, self.cursor.size()?);
        Ok(blocks)
    }

    fn block_header(&mut self) -> Read<([i64; 3], u64)> {
        Ok(([self.cursor.integer()?, self.cursor.integer()?, self.cursor.integer()?], self.cursor.size()?))
    }
}
