(** * The checker: a proof refutes the negation of its theorem, one step at a time *)

Inductive step :=
| Close (r : reason)
| Keep (r : reason)
| Split (p : poly)                    (* p >= 0, or p < 0 *)
| Tight (r : reason)                  (* what is not negative is positive, or zero *)
| Open (i : N)
| Put (i : N) (p : poly)
| Name (v : N) (i : N)
| Define (v : N) (op : operation) (r : reason)
| SmallStep (v : N) (changes : list (reason * poly))
| Alternative (v : N) (dimension : N) (rows : list form) (target : form)
| FixedPoint (v : N) (ps : list poly) (rate : Q)
| Divide (denominator numerator : reason) (q : poly) (point : list Z)
| Suppose (v : N) (conditions : list (sign * reason))
| Cite (i : N) (values : list poly) (rs : list reason)
| Reversed (s : step).                (* the same cases, last first *)

(** [next] is the first variable that no fact holds. *)
Fixpoint cases_of (next : N) (facts : store) (s : step) : cases :=
  let if_new v cs := if (next <=? v)%N then cs else no_progress in
  match s with
  | Close r => let (s, p) := derive facts r in if is_absurd s p then [] else no_progress
  | Keep r => let (s, p) := derive facts r in [[Signed s p]]
  | Split p => [[Signed Nonnegative p]; [Signed Positive (opp p)]]
  | Tight r =>
      match derive facts r with
      | ((Zero | Positive | Nonnegative), p) => [[Signed Positive p]; [Signed Zero p]]
      | _ => no_progress
      end
  | Open i => open (lookup facts i)
  | Put i p => put (lookup facts i) p
  | Name v i => if_new v (name (lookup facts i) v)
  | Define v op r => let (s, p) := derive facts r in if_new v (define op v s p)
  | SmallStep v changes => if_new v (small_step facts v changes)
  | Alternative v dimension rows target => if_new v (alternative v dimension rows target)
  | FixedPoint v ps rate => if_new v (fixed_point v ps rate)
  | Divide denominator numerator q point => divide denominator numerator q point
  | Suppose v listed => if_new v (suppose v (conditions_of facts listed))
  | Cite i values rs => cite facts (lookup facts i) values rs
  | Reversed s => rev (cases_of next facts s)
  end.

Lemma cases_of_ok env next facts s : all_hold env facts -> one_can_hold next env (cases_of next facts s).
Proof.
  intro H. assert (New : forall v cs,
    one_can_hold v env cs -> one_can_hold next env (if (next <=? v)%N then cs else no_progress)).
  { intros v cs (env' & A & C). destruct (N.leb_spec next v); auto.
    exists env'. split; [|easy]. intros w L. apply A. lia. }
  induction s; cbn [cases_of]; try (destruct (derive facts r) as [s p] eqn:E; apply (derive_ok _ _ _ H) in E);
    auto using open_ok, put_ok, name_ok, define_ok, small_step_ok, alternative_ok, fixed_point_ok, divide_ok,
      suppose_ok, cite_ok, lookup_ok.
  - destruct (is_absurd s p) eqn:A; auto. now apply (is_absurd_ok env) in A.
  - apply holds_already. list_cases. tauto.
  - apply holds_already. list_cases. lra.
  - apply holds_already. destruct s; auto; list_cases; simpl in E; lra.
  - destruct IHs as (env' & A & C). exists env'. split; [easy | now apply Exists_rev].
Qed.

(** A goal has facts that are to be shown contradictory. New ones get the numbers from [count] on. *)
Record goal := Open_goal { unused : N; count : positive; known : store }.
Definition learn (g : goal) (x : fact) :=
  Open_goal (N.max (unused g) (fact_limit x)) (Pos.succ (count g)) (with_fact (known g) (count g) x).
Definition enter (g : goal) (case : list fact) := fold_left learn case g.

(** Each step replaces the first open goal by its cases. *)
Fixpoint run (steps : list step) (goals : list goal) : bool :=
  match steps, goals with
  | _, [] => true
  | [], _ => false
  | s :: later, g :: others => run later (map (enter g) (cases_of (unused g) (known g) s) ++ others)
  end.

Definition can_hold (env : N -> R) (g : goal) :=
  for_all_facts (fun x => holds env x /\ (fact_limit x <= unused g)%N) (known g).
Definition refuted (g : goal) := forall env, ~ can_hold env g.

Lemma enter_ok env case : Forall (holds env) case -> forall g, can_hold env g -> can_hold env (enter g case).
Proof.
  induction 1 as [|x case X _ IH]; intros g H; [easy|]. apply IH, with_fact_ok; cbn [learn unused].
  - split; [easy | apply N.le_0_l].
  - split; [easy | lia].
  - intro i. destruct (H i). split; [easy | lia].
Qed.

Lemma run_ok steps : forall goals, run steps goals = true -> Forall refuted goals.
Proof.
  induction steps as [|s later IH]; intros [|g others]; try easy.
  intros [Cases Others]%IH%Forall_app. constructor; [|easy]. intros env H.
  destruct (cases_of_ok env (unused g) (known g) s (fun i => proj1 (H i))) as (env' & A & (case & M & C)%Exists_exists).
  rewrite Forall_map, Forall_forall in Cases. apply (Cases case M env'), enter_ok; [easy|].
  intro i. destruct (H i). split; [now apply (agree_holds (unused g) env) | easy].
Qed.

Definition check (f : formula) (parts : list (list step)) :=
  run (concat parts) [enter (Open_goal 0 1 Empty) [Claim false f []]].

Theorem check_is_sound f parts : check f parts = true -> meaning [] f.
Proof.
  intros R%run_ok%Forall_inv. apply NNPP. intro N. apply (R (fun _ => 0)), enter_ok; [now repeat constructor | now intros []].
Qed.
