//! The sections of MSH 2.2: plain lists, in which each element names its physical group.

use super::Reader;
use super::cursor::{Cursor, Read};

fn number(cursor: &mut Cursor) -> Read<u64> {
    cursor.integer().map(|number| number as u64)
}

impl Reader<'_> {
    pub(super) fn node_list(&mut self, parametric: bool) -> Read<()> {
        for _ in 0..self.list_length()? {
            let label = number(&mut self.cursor)?;
            self.node(label)?;
            if parametric {
                let (dimension, _entity) = (self.cursor.integer()?, self.cursor.integer()?);
                // Nodes inside a volume have no parameters.
                self.cursor.skip_reals(dimension % 3)?;
            }
        }
        Ok(())
    }

    pub(super) fn element_list(&mut self) -> Read<()> {
        // A binary file gives the type and the number of tags once for a run of elements.
        let (mut kind, mut left_in_run, mut tag_count) = (0, 0, 0);
        for _ in 0..self.list_length()? {
            if self.cursor.is_binary() {
                while left_in_run <= 0 {
                    (kind, left_in_run, tag_count) =
                        (self.cursor.integer()?, self.cursor.integer()?, self.cursor.integer()?);
                }
                left_in_run -= 1;
            }
            let label = number(&mut self.cursor)?;
            if !self.cursor.is_binary() {
                (kind, tag_count) = (self.cursor.integer()?, self.cursor.integer()?);
            }
            let mut group = None;
            for position in 0..tag_count {
                let tag = self.cursor.integer()?;
                if position == 0 && tag != 0 {
                    group = Some(tag.unsigned_abs() as u32);
                }
            }
            self.element(label, kind, group.as_slice(), number)?;
        }
        Ok(())
    }

    fn list_length(&mut self) -> Read<u64> {
        let length = self.cursor.text("the length of the list")?;
        self.cursor.line();
        Ok(length)
    }
}
