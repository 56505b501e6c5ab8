//! The supply of ids and sites, and the copying of filters.

use super::{Expr, Id, NO_SITE, SiteId};
use crate::diagnostic::Site;
use foldhash::HashMap;

/// The new id of each old one.
pub type Renaming = HashMap<Id, Id>;

/// What all stages of the compiler add to.
pub struct Context {
    last_id: Id,
    /// The places in the user's code. The first stands for [`NO_SITE`].
    pub sites: Vec<Option<Site>>,
    /// How many memos last from one input to the next. They are globals, after the caller's own.
    pub memos: usize,
}

impl Context {
    pub fn new() -> Self {
        Self {
            last_id: 0,
            sites: vec![None],
            memos: 0,
        }
    }

    pub fn new_id(&mut self) -> Id {
        self.last_id += 1;
        self.last_id
    }

    pub fn new_site(&mut self, site: Site) -> SiteId {
        self.sites.push(Some(site));
        self.sites.len() as SiteId - 1
    }

    /// How many inlined calls a site lies in.
    pub fn caller_count(&self, site: SiteId) -> usize {
        let caller_of = |site: &SiteId| Some(self.sites[*site as usize].as_ref()?.caller);
        let callers = std::iter::successors(caller_of(&site), caller_of);
        callers.take_while(|&caller| caller != NO_SITE).count()
    }

    /// Gives `id` a new one, and notes that in `renaming`.
    pub fn rename(&mut self, id: Id, renaming: &mut Renaming) -> Id {
        let new = self.new_id();
        renaming.insert(id, new);
        new
    }

    /// A copy of `expr` in which everything that it binds has a new id.
    pub fn copy(&mut self, expr: &Expr) -> Expr {
        self.copy_renaming(expr, &mut Renaming::default())
    }

    /// Like [`Self::copy`], and the ids in `renaming` are replaced as well. The new ids are added to it.
    pub fn copy_renaming(&mut self, expr: &Expr, renaming: &mut Renaming) -> Expr {
        let mut copy = expr.clone();
        self.refresh(&mut copy, renaming);
        copy
    }

    fn refresh(&mut self, expr: &mut Expr, renaming: &mut Renaming) {
        expr.for_each_binder_mut(|id| *id = self.rename(*id, renaming));
        if let Some(id) = expr.reference_mut()
            && let Some(new) = renaming.get(id)
        {
            *id = *new;
        }
        expr.for_each_child_mut(|child| self.refresh(child, renaming));
    }
}
