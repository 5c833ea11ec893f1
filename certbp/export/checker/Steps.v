(** * Steps: conditions that are refuted once, and cited in any case that meets them *)

(** Only the polynomial of each reason counts, so a known one need not be written again. *)
Definition conditions_of (facts : store) (listed : list (sign * reason)) : list condition :=
  map (fun c => (fst c, snd (derive facts (snd c)))) listed.

(** Some values of the variables from [v] on meet the conditions, or none do. *)
Definition suppose (v : N) (cs : list condition) : cases := [map (fun c => Signed (fst c) (snd c)) cs; [Never v cs]].

Lemma suppose_ok env v cs : one_can_hold v env (suppose v cs).
Proof.
  destruct (classic (exists env', agree v env env' /\ Forall (meets env') cs)) as [(env' & A & M)|No].
  - exists env'. split; [easy|]. left. now apply Forall_map.
  - apply holds_already. right. left. constructor; [|easy]. intros env' A M. eauto.
Qed.

Definition implies (s t : sign) :=
  match s, t with
  | Zero, Zero | Positive, Positive | (Zero | Positive | Nonnegative), Nonnegative => true
  | _, _ => false
  end.

Fixpoint are_met (facts : store) (values : N -> poly) (cs : list condition) (rs : list reason) :=
  match cs, rs with
  | [], _ => true
  | (t, q) :: cs, r :: rs =>
      let (s, p) := derive facts r in implies s t && is_zero (sub p (compose values q)) && are_met facts values cs rs
  | _, [] => false
  end.

Lemma are_met_ok env facts values cs : all_hold env facts ->
  forall rs, are_met facts values cs rs = true -> Forall (meets (fun w => eval env (values w))) cs.
Proof.
  intro H. induction cs as [|[t q] cs IH]; [easy|]. intros [|r rs]; [easy|]. cbn [are_met].
  destruct (derive facts r) as [s p] eqn:E. apply (derive_ok _ _ _ H) in E.
  intros [[S Z%(is_zero_ok env)]%andb_prop Rest]%andb_prop. constructor; [|eauto].
  rewrite sub_ok, compose_ok in Z. unfold meets. destruct s, t; try discriminate; simpl in *; lra.
Qed.

(** The case meets conditions that never hold, with [ps] for the variables from [v] on. *)
Definition cite (facts : store) (x : fact) (ps : list poly) (rs : list reason) : cases :=
  match x with
  | Never v cs =>
      if are_met facts (fun w => if (w <? v)%N then var w else image ps (w - v)) cs rs then [] else no_progress
  | _ => no_progress
  end.

Lemma cite_ok env facts x ps rs : all_hold env facts -> holds env x -> one_holds env (cite facts x ps rs).
Proof.
  intros H X. destruct x as [| |v cs]; auto. cbn [cite]. destruct (are_met _ _ _ _) eqn:M; auto.
  apply (are_met_ok _ _ _ _ H) in M. apply X in M; [easy|]. intros w ->%N.ltb_lt. apply var_ok.
Qed.
