(** * The rules of proof

    A rule turns what is known into a list of cases, each with further facts. One of the cases holds, once any
    new variables have their values. A rule that does not apply gives one case with nothing new. *)

Definition cases := list (list fact).
Definition no_progress : cases := [[]].
Definition one_holds (env : N -> R) : cases -> Prop := Exists (Forall (holds env)).
Definition one_can_hold (v : N) (env : N -> R) (cs : cases) := exists env', agree v env env' /\ one_holds env' cs.

Lemma holds_already v env cs : one_holds env cs -> one_can_hold v env cs.
Proof. now exists env. Qed.
Lemma no_progress_ok env : one_holds env no_progress.
Proof. now repeat constructor. Qed.
#[global] Hint Resolve holds_already no_progress_ok : core.

Lemma written_out env cs :
  fold_right (fun case => or (fold_right (fun x => and (holds env x)) True case)) False cs -> one_holds env cs.
Proof.
  induction cs as [|case cs IH]; [easy|]. intros [H|H]; [left | right; now apply IH].
  induction case; constructor; simpl in H; tauto.
Qed.
Ltac list_cases := apply written_out; cbn [fold_right holds has map meaning] in *; evaluate.

(** ** Logic *)

(** The cases of a comparison of [a] with [b], where [p] is [a - b]. *)
Definition comparison_cases (truth : bool) (c : comparator) (p : poly) : cases :=
  match truth, c with
  | true, AtLeast | false, Less => [[Signed Nonnegative p]]
  | true, AtMost | false, Greater => [[Signed Nonnegative (opp p)]]
  | true, Greater | false, AtMost => [[Signed Positive p]]
  | true, Less | false, AtLeast => [[Signed Positive (opp p)]]
  | true, Equal => [[Signed Zero p]]
  | false, Equal => [[Signed Positive (opp p)]; [Signed Positive p]]
  end.

Definition open (x : fact) : cases :=
  match x with
  | Claim true Falsity _ | Claim false Truth _ => []
  | Claim true (And f g) ps => [[Claim true f ps; Claim true g ps]]
  | Claim false (And f g) ps => [[Claim false f ps]; [Claim false g ps]]
  | Claim true (Implies f g) ps => [[Claim false f ps]; [Claim true g ps]]
  | Claim false (Implies f g) ps => [[Claim true f ps; Claim false g ps]]
  | Claim truth (Compare c a b) ps =>
      match expand ps (Difference a b) with Some p => comparison_cases truth c p | None => no_progress end
  | Claim truth (IsWhole a) ps =>
      match expand ps a with Some p => [[Signed (if truth then Whole else Fractional) p]] | None => no_progress end
  | _ => no_progress
  end.

Lemma open_ok env x : holds env x -> one_holds env (open x).
Proof.
  destruct x as [|truth f ps|]; [auto| |auto].
  intro H. destruct f, truth; cbn [open]; try apply no_progress_ok.
  1-2, 7-10: list_cases; tauto.
  1-2: destruct (expand _ _) eqn:E; auto; apply (expand_ok env) in E; cbn [value] in E;
    destruct c; cbn [comparison_cases]; list_cases; lra.
  1-2: destruct (expand _ _) eqn:E; auto; apply (expand_ok env) in E; list_cases; rewrite E; tauto.
Qed.

(** What holds for all values holds for [p]. *)
Definition put (x : fact) (p : poly) : cases :=
  match x with
  | Claim true (ForAll f) ps => [[Claim true f (p :: ps)]]
  | Claim false (ForSome f) ps => [[Claim false f (p :: ps)]]
  | _ => no_progress
  end.

Lemma put_ok env x p : holds env x -> one_holds env (put x p).
Proof. intro H. destruct x as [|[] [] ps|]; try apply no_progress_ok; cbn [put]; list_cases; intuition eauto. Qed.

(** A value that exists gets the name [v]. *)
Definition name (x : fact) (v : N) : cases :=
  match (fact_limit x <=? v)%N, x with
  | true, Claim true (ForSome f) ps => [[Claim true f (var v :: ps)]]
  | true, Claim false (ForAll f) ps => [[Claim false f (var v :: ps)]]
  | _, _ => no_progress
  end.

Lemma with_value v env r cs : one_holds (update env v r) cs -> one_can_hold v env cs.
Proof. exists (update env v r). split; [apply update_agree | easy]. Qed.

Lemma name_ok env x v : holds env x -> one_can_hold v env (name x v).
Proof.
  unfold name. destruct (N.leb_spec (fact_limit x) v) as [L|]; auto.
  destruct x as [|[] [] ps|]; auto; cbn [holds meaning]; [intros [r H] | intros [r H]%not_all_ex_not];
    apply (with_value _ _ r); list_cases; rewrite update_here, (agree_values v env _ _ (update_agree _ _ _) L); auto.
Qed.

(** ** Functions that are not polynomials: the new variable [v] is one of these, at [p] *)

Inductive operation := Itself | Signum | Root | Inverse | WholeAbove.

Definition define (op : operation) (v : N) (s : sign) (p : poly) : cases :=
  let x := var v in
  if below v p then
    match op, s with
    | Itself, _ => [[Signed Zero (sub x p)]]
    | Signum, _ => [map (Signed Nonnegative) [sub (int 1) x; add (int 1) x; sub (mul x p) p; add (mul x p) p]]
    | Root, (Zero | Positive | Nonnegative) => [[Signed Nonnegative x; Signed Zero (sub (square x) p)]]
    | Inverse, Positive => [[Signed Positive x; Signed Zero (sub (mul x p) (int 1))]]
    | Inverse, _ => [[Signed Zero (sub (mul x (square p)) p)]]
    | WholeAbove, _ => [[Signed Whole x; Signed Positive (sub x p)]]
    | _, _ => no_progress
    end
  else no_progress.

Lemma define_ok env op v s p : has s (eval env p) -> one_can_hold v env (define op v s p).
Proof.
  unfold define. destruct (below v p) eqn:B; auto. set (r := eval env p). intro H.
  assert (r <> 0 -> / r * r = 1) by apply Rinv_l. pose proof (Rinv_0_lt_compat r).
  pose proof (sqrt_pos r). pose proof (sqrt_sqrt r). destruct (archimed r) as [Above _].
  destruct op;
    [ apply (with_value _ _ r) | apply (with_value _ _ (if Rle_dec 0 r then 1 else -1))
    | apply (with_value _ _ (sqrt r)) | apply (with_value _ _ (/ r)) | apply (with_value _ _ (IZR (up r))) ].
  3-4: destruct s.
  all: auto; cbn [map]; list_cases; rewrite update_here, (update_eval _ _ _ _ B); fold r; simpl in H; left;
    repeat split; try (destruct (Rle_dec 0 r); lra); try (now eexists);
    destruct (Req_dec r 0) as [->|]; try ring; now field.
Qed.

(** ** A small step: for some positive [v], each [a + v * rate] is positive if [a] is *)

Definition after_step (facts : store) (v : N) (change : reason * poly) : fact :=
  match derive facts (fst change) with
  | (Positive, a) => if below v a then Signed Positive (add a (mul (var v) (snd change))) else nothing
  | _ => nothing
  end.

Definition small_step facts v changes : cases := [Signed Positive (var v) :: map (after_step facts v) changes].

Lemma small_step_ok env facts v changes :
  all_hold env facts -> one_can_hold v env (small_step facts v changes).
Proof.
  intro H. assert (S : for_small (fun t => Forall (holds (update env v t)) (map (after_step facts v) changes))).
  { induction changes as [|[r rate] others IH]; [apply for_small_all; constructor|].
    apply (for_small_both (fun t => holds (update env v t) (after_step facts v (r, rate))) _ _) with (2 := IH);
      [|now constructor].
    unfold after_step. cbn [fst snd]. destruct (derive facts r) as [s a] eqn:E. apply (derive_ok _ _ _ H) in E.
    destruct s; try now apply for_small_all. destruct (below v a) eqn:B; [|now apply for_small_all].
    assert (U : univariate (fun t => eval (update env v t) rate)).
    { apply (univariate_eval _ (update env v 0) (update (fun _ => 0) v 1)).
      intros t w. unfold update. destruct (w =? v)%N; ring. }
    pose proof (stays_positive _ _ E U) as S. apply (for_small_both _ _ _ S S). intros t _ P _.
    cbn [holds has]. evaluate. now rewrite update_here, (update_eval _ _ _ _ B). }
  apply for_small_some in S as (t & T & S). apply (with_value _ _ t). left. constructor; [|easy].
  cbn [holds has]. now rewrite var_ok, update_here.
Qed.

(** ** A denominator: [q] is nowhere negative if [d] and [d * q] are, and [d] is positive at [point] *)

Definition divide (denominator numerator : reason) (q : poly) (point : list Z) : cases :=
  match derive Empty denominator, derive Empty numerator with
  | (Nonnegative, d), ((Nonnegative | Zero), n) =>
      match sign_of (substitute (map int point) d), is_zero (sub n (mul d q)) with
      | Positive, true => [[Signed Nonnegative q]]
      | _, _ => no_progress
      end
  | _, _ => no_progress
  end.

Lemma divide_ok env denominator numerator q point : one_holds env (divide denominator numerator q point).
Proof.
  unfold divide. destruct (derive Empty denominator) as [s d] eqn:D, (derive Empty numerator) as [t n] eqn:E.
  pose proof (sign_of_ok env (substitute (map int point) d)) as W. rewrite substitute_ok in W.
  destruct s; auto. destruct t; auto; destruct (sign_of _); auto; destruct (is_zero _) eqn:Z; auto.
  all: left; constructor; [|constructor]; apply (cancel_denominator d q) with (3 := W); intro e;
    [ exact (derive_ok e _ _ (empty_ok _) _ _ D)
    | apply (derive_ok e _ _ (empty_ok _)) in E; apply (is_zero_ok e) in Z; rewrite sub_ok, mul_ok in Z; simpl in E; lra ].
Qed.
