//! Where resources are bound, and whether they are written.

use std::collections::{HashMap, HashSet};

use super::decoration::{BINDING, DESCRIPTOR_SET, NON_WRITABLE};
use super::{Module, Place, op};

impl Module {
    /// The set and binding of each resource's variable.
    pub(super) fn places(&self) -> HashMap<u32, Place> {
        let sets = self.decorated(DESCRIPTOR_SET);
        let place = |(id, binding)| (id, (sets.get(&id).copied().unwrap_or(0), binding));
        self.decorated(BINDING).into_iter().map(place).collect()
    }

    /// Each parameter of a function, with each argument that is passed for it.
    pub(super) fn arguments(&self) -> Vec<(u32, u32)> {
        let (mut parameters, mut function) = (HashMap::<u32, Vec<u32>>::new(), 0);
        for (opcode, operands) in &self.instructions {
            match *opcode {
                op::FUNCTION => function = operands[1],
                op::FUNCTION_PARAMETER => parameters.entry(function).or_default().push(operands[1]),
                _ => {}
            }
        }
        let of_call = |call: &[u32]| -> Vec<(u32, u32)> {
            let own = parameters.get(&call[2]).into_iter().flatten();
            own.copied().zip(call[3..].iter().copied()).collect()
        };
        self.all(op::FUNCTION_CALL).flat_map(of_call).collect()
    }

    /// The variables that some instruction stores to, among other ids.
    fn written(&self) -> HashSet<u32> {
        let (mut roots, mut written) = (HashMap::new(), HashSet::new());
        for (opcode, operands) in &self.instructions {
            let root = |at: usize| *roots.get(&operands[at]).unwrap_or(&operands[at]);
            match *opcode {
                op::IMAGE_TEXEL_POINTER
                | op::LOAD
                | op::ACCESS_CHAIN
                | op::IN_BOUNDS_ACCESS_CHAIN
                | op::COPY_OBJECT => _ = roots.insert(operands[1], root(2)),
                op::STORE | op::COPY_MEMORY | op::IMAGE_WRITE | op::ATOMIC_STORE => {
                    written.insert(root(0));
                }
                op::ATOMIC_EXCHANGE..=op::ATOMIC_XOR => _ = written.insert(root(2)),
                _ => {}
            }
        }
        // What a function writes through a parameter, its callers write.
        let arguments = self.arguments();
        loop {
            let passed = arguments.iter().filter(|it| written.contains(&it.0));
            let new: Vec<u32> = passed
                .map(|it| *roots.get(&it.1).unwrap_or(&it.1))
                .filter(|it| !written.contains(it))
                .collect();
            if new.is_empty() {
                return written;
            }
            written.extend(new);
        }
    }

    /// Declares `readonly` those of these resources that are never written.
    pub fn declare_read_only(&mut self, places: &[Place]) {
        let (marked, written) = (self.decorated(NON_WRITABLE), self.written());
        let mut ids: Vec<u32> =
            self.places().into_iter().filter(|it| places.contains(&it.1)).map(|it| it.0).collect();
        // In order, so that the same shader gives the same code, which drivers cache.
        ids.sort_unstable();
        for id in ids.into_iter().filter(|id| !written.contains(id) && !marked.contains_key(id)) {
            self.decorate(vec![id, NON_WRITABLE]);
        }
    }

    /// Gives resources new bindings in their sets.
    pub fn rebind(&mut self, bindings: &HashMap<Place, u32>) {
        let places = self.places();
        for (opcode, operands) in &mut self.instructions {
            if let (op::DECORATE, [id, BINDING, binding]) = (*opcode, &mut operands[..]) {
                *binding = bindings.get(&places[id]).copied().unwrap_or(*binding);
            }
        }
    }
}
