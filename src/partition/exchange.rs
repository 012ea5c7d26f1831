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
    /// The number of ports.
    pub ports: usize,
}

/// The pattern of communication between the ports of this rank and their partners, with its buffers.
pub(crate) struct Exchange {
    world: World,
    local_copies: Vec<LocalCopy>,
    /// For each neighbouring rank, the ports in the order of the message to it.
    sending_ports: Vec<Vec<usize>>,
    /// For each neighbouring rank, the ports in the order of the message from it.
    receiving_ports: Vec<Vec<usize>>,
    outgoing: Vec<Message>,
    incoming: Vec<Message>,
}

/// One direction of an interface between two subdomains of this rank.
struct LocalCopy {
    senders: Range<usize>,
    first_receiver: usize,
}

impl Exchange {
    /// `links` has the interfaces of each of this rank's subdomains, and `subdomains` is their number on all ranks
    /// together.
    pub fn new(world: &World, subdomains: usize, links: &[&[Link]]) -> Self {
        // An interface is named by the own subdomain and then the neighbouring one.
        let mut ports_of_interface = BTreeMap::new();
        let mut next_port = 0;
        for (subdomain, links) in world.block(subdomains).zip(links) {
            for link in *links {
                ports_of_interface.insert((subdomain, link.neighbour), next_port..next_port + link.ports);
                next_port += link.ports;
            }
        }

        let mut local_copies = Vec::new();
        let mut interfaces_by_rank = BTreeMap::<usize, Vec<(usize, usize)>>::new();
        for (&(own, neighbour), ports) in &ports_of_interface {
            let rank = world.block_owner(neighbour, subdomains);
            if rank == world.rank() {
                let first_receiver = ports_of_interface[&(neighbour, own)].start;
                local_copies.push(LocalCopy { senders: ports.clone(), first_receiver });
            } else {
                interfaces_by_rank.entry(rank).or_default().push((own, neighbour));
            }
        }

        let ports_of = |interfaces: &[(usize, usize)]| {
            interfaces.iter().flat_map(|interface| ports_of_interface[interface].clone()).collect()
        };
        let mut sending_ports = Vec::new();
        let mut receiving_ports = Vec::new();
        for interfaces in interfaces_by_rank.values_mut() {
            sending_ports.push(ports_of(interfaces));
            // A message is ordered by the sender's subdomains.
            interfaces.sort_unstable_by_key(|&(own, neighbour)| (neighbour, own));
            receiving_ports.push(ports_of(interfaces));
        }
        let messages = || interfaces_by_rank.keys().map(|&rank| Message { rank, values: Vec::new() }).collect();
        Self {
            world: world.clone(),
            local_copies,
            sending_ports,
            receiving_ports,
            outgoing: messages(),
            incoming: messages(),
        }
    }

    /// Gives each port, in `theirs`, the record that its partner has in `ours`. A record consists of `f64`s.
    pub fn swap<Record: bytemuck::Pod>(&mut self, ours: &[Record], theirs: &mut [Record]) {
        self.swap_during(ours, theirs, || {});
    }

    /// Does a [`swap`](Self::swap), and some `work` while the messages travel.
    pub fn swap_during<Record: bytemuck::Pod>(&mut self, ours: &[Record], theirs: &mut [Record], work: impl FnOnce()) {
        for LocalCopy { senders, first_receiver } in &self.local_copies {
            theirs[*first_receiver..][..senders.len()].copy_from_slice(&ours[senders.clone()]);
        }
        for ((outgoing, incoming), ports) in self.outgoing.iter_mut().zip(&mut self.incoming).zip(&self.sending_ports) {
            outgoing.values.clear();
            outgoing.values.extend(ports.iter().flat_map(|&port| bytemuck::cast_slice::<_, f64>(&ours[port..=port])));
            // Ports come in pairs, so the reply is as long as the message.
            incoming.values.resize(outgoing.values.len(), 0.0);
        }
        self.world.exchange(&self.outgoing, &mut self.incoming, work);
        for (incoming, ports) in self.incoming.iter().zip(&self.receiving_ports) {
            for (&port, record) in ports.iter().zip(bytemuck::cast_slice(&incoming.values)) {
                theirs[port] = *record;
            }
        }
    }
}
