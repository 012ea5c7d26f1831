//! The sections of MSH 2.2: plain lists, in which each element names its physical group.

use super::MshReader;
use super::cursor::{Cursor, ReadResult};

/// Reads the number of a node or an element.
fn read_label(cursor: &mut Cursor) -> ReadResult<u64> {
    cursor.integer().map(|number| number as u64)
}

impl MshReader<'_> {
    pub(super) fn read_node_list(&mut self, parametric: bool) -> ReadResult<()> {
        for _ in 0..self.read_list_length()? {
            let label = read_label(&mut self.cursor)?;
            self.read_node(label)?;
            if parametric {
                let dimension = self.cursor.integer()?;
                let _entity = self.cursor.integer()?;
                // Nodes inside a volume have no parameters.
                self.cursor.skip_reals(dimension % 3)?;
            }
        }
        Ok(())
    }

    pub(super) fn read_element_list(&mut self) -> ReadResult<()> {
        // A binary file gives the type and the number of tags once for a run of elements.
        let mut element_type = 0;
        let mut left_in_run = 0;
        let mut tag_count = 0;
        for _ in 0..self.read_list_length()? {
            if self.cursor.is_binary() {
                while left_in_run <= 0 {
                    element_type = self.cursor.integer()?;
                    left_in_run = self.cursor.integer()?;
                    tag_count = self.cursor.integer()?;
                }
                left_in_run -= 1;
            }
            let label = read_label(&mut self.cursor)?;
            if !self.cursor.is_binary() {
                element_type = self.cursor.integer()?;
                tag_count = self.cursor.integer()?;
            }
            // The first tag is the physical group, or zero for none.
            let mut group = None;
            for position in 0..tag_count {
                let tag = self.cursor.integer()?;
                if position == 0 && tag != 0 {
                    group = Some(tag.unsigned_abs() as u32);
                }
            }
            self.read_element(label, element_type, group.as_slice(), read_label)?;
        }
        Ok(())
    }

    fn read_list_length(&mut self) -> ReadResult<u64> {
        let length = self.cursor.text("the length of the list")?;
        self.cursor.line();
        Ok(length)
    }
}
