//! The sections of MSH 4.1: blocks by geometrical entity, and a list of each entity's physical groups.

use super::MshReader;
use super::cursor::ReadResult;

/// The start of a block of nodes or of elements.
struct BlockHeader {
    /// The dimension of the geometrical entity that the block belongs to.
    dimension: i64,
    entity: i64,
    /// For elements, their type. For nodes, non-zero if parametric coordinates follow each.
    format: i64,
    count: u64,
}

impl MshReader<'_> {
    pub(super) fn read_entities(&mut self) -> ReadResult<()> {
        let counts = [self.cursor.size()?, self.cursor.size()?, self.cursor.size()?, self.cursor.size()?];
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let entity = self.cursor.integer()?;
                // A point has its coordinates here, and any other entity its bounding box.
                self.cursor.skip_reals(if dimension == 0 { 3 } else { 6 })?;
                let groups = self.read_tags()?;
                self.entity_groups.insert((dimension, entity), groups);
                if dimension > 0 {
                    let _bounding_entities = self.read_tags()?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn read_node_blocks(&mut self) -> ReadResult<()> {
        for _ in 0..self.read_block_count()? {
            let BlockHeader { dimension, format: parametric, count, .. } = self.read_block_header()?;
            let labels: Vec<u64> = (0..count).map(|_| self.cursor.size()).collect::<ReadResult<_>>()?;
            for label in labels {
                self.read_node(label)?;
                self.cursor.skip_reals(if parametric == 0 { 0 } else { dimension })?;
            }
        }
        Ok(())
    }

    pub(super) fn read_element_blocks(&mut self) -> ReadResult<()> {
        for _ in 0..self.read_block_count()? {
            let BlockHeader { dimension, entity, format: element_type, count } = self.read_block_header()?;
            let groups = self.entity_groups.get(&(dimension, entity)).cloned().unwrap_or_default();
            for _ in 0..count {
                let label = self.cursor.size()?;
                self.read_element(label, element_type, &groups, |cursor| cursor.size())?;
            }
        }
        Ok(())
    }

    /// Reads a count and then that many tags. Their signs give only an orientation, and are dropped.
    fn read_tags(&mut self) -> ReadResult<Vec<u32>> {
        (0..self.cursor.size()?).map(|_| Ok(self.cursor.integer()?.unsigned_abs() as u32)).collect()
    }

    fn read_block_count(&mut self) -> ReadResult<u64> {
        let blocks = self.cursor.size()?;
        let _total = self.cursor.size()?;
        let _lowest_label = self.cursor.size()?;
        let _highest_label = self.cursor.size()?;
        Ok(blocks)
    }

    fn read_block_header(&mut self) -> ReadResult<BlockHeader> {
        Ok(BlockHeader {
            dimension: self.cursor.integer()?,
            entity: self.cursor.integer()?,
            format: self.cursor.integer()?,
            count: self.cursor.size()?,
        })
    }
}
