//! Carries data across the interfaces between subdomains, within a rank and between ranks alike.
//!
//! An interface is a list of *ports*, each paired with one port on the other side. A rank numbers its ports subdomain
//! by subdomain, and within each, neighbour by neighbour.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::parallel::{Message, World};

/// The interface of a subdomain to one neighbour.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub neighbour: usize,
    pub ports: usize,
}

pub(crate) struct Exchange {
    world: World,
    /// Interfaces within this rank: the ports that send, and the first that receives.
    copies: Vec<(Range<usize>, usize)>,
    /// For each neighbouring rank, the ports in the order of the message.
    sent: Vec<Vec<usize>>,
    received: Vec<Vec<usize>>,
    outgoing: Vec<Message>,
    incoming: Vec<Message>,
}

impl Exchange {
    /// `links` has the interfaces of each of this rank's subdomains.
    pub fn new(world: &World, subdomains: usize, links: &[&[Link]]) -> Self {
        let mut ports = BTreeMap::new();
        let mut next = 0;
        for (subdomain, links) in world.block(subdomains).zip(links) {
            for link in *links {
                ports.insert((subdomain, link.neighbour), next..next + link.ports);
                next += link.ports;
            }
        }
        let mut copies = Vec::new();
        let mut remote = BTreeMap::<usize, Vec<(usize, usize)>>::new();
        for (&(own, other), range) in &ports {
            match world.block_owner(other, subdomains) {
                rank if rank == world.rank() => copies.push((range.clone(), ports[&(other, own)].start)),
                rank => remote.entry(rank).or_default().push((own, other)),
            }
        }
        let listed = |pairs: &[(usize, usize)]| pairs.iter().flat_map(|pair| ports[pair].clone()).collect();
        let sent = remote.values().map(|pairs| listed(pairs)).collect();
        // A message is ordered by the sender's subdomains.
        remote.values_mut().for_each(|pairs| pairs.sort_unstable_by_key(|&(own, other)| (other, own)));
        let received = remote.values().map(|pairs| listed(pairs)).collect();
        let messages = || remote.keys().map(|&rank| Message { rank, values: Vec::new() }).collect();
        Self { world: world.clone(), copies, sent, received, outgoing: messages(), incoming: messages() }
    }

    /// Gives each port, in `theirs`, the record that its partner has in `ours`. A record consists of `f64`s.
    pub fn swap<Record: bytemuck::Pod>(&mut self, ours: &[Record], theirs: &mut [Record]) {
        self.swap_during(ours, theirs, || {});
    }

    /// As [`swap`](Self::swap), and does some `work` while the messages travel.
    pub fn swap_during<Record: bytemuck::Pod>(&mut self, ours: &[Record], theirs: &mut [Record], work: impl FnOnce()) {
        for (from, to) in &self.copies {
            theirs[*to..][..from.len()].copy_from_slice(&ours[from.clone()]);
        }
        for ((outgoing, incoming), ports) in self.outgoing.iter_mut().zip(&mut self.incoming).zip(&self.sent) {
            outgoing.values.clear();
            outgoing.values.extend(ports.iter().flat_map(|&port| bytemuck::cast_slice::<_, f64>(&ours[port..=port])));
            incoming.values.resize(outgoing.values.len(), 0.0);
        }
        self.world.exchange(&self.outgoing, &mut self.incoming, work);
        for (incoming, ports) in self.incoming.iter().zip(&self.received) {
            ports.iter().zip(bytemuck::cast_slice(&incoming.values)).for_each(|(&port, record)| theirs[port] = *record);
        }
    }
}
