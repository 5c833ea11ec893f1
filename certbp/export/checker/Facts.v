(** * What is known in one case of a proof, and what follows from it by arithmetic *)

Inductive sign := Zero | Positive | Nonnegative | Whole | Fractional | Any.

Definition has (s : sign) (r : R) : Prop :=
  match s with
  | Zero => r = 0 | Positive => 0 < r | Nonnegative => 0 <= r
  | Whole => is_whole r | Fractional => ~ is_whole r | Any => True
  end.

Definition condition := (sign * poly)%type.
Definition meets (env : N -> R) (c : condition) := has (fst c) (eval env (snd c)).

Inductive fact :=
| Signed (s : sign) (p : poly)
| Claim (truth : bool) (f : formula) (ps : list poly)   (* with polynomials for the formula's variables *)
| Never (v : N) (cs : list condition).                  (* no values of the variables from [v] on meet them all *)

Definition holds (env : N -> R) (x : fact) : Prop :=
  match x with
  | Signed s p => has s (eval env p)
  | Claim true f ps => meaning (map (eval env) ps) f
  | Claim false f ps => ~ meaning (map (eval env) ps) f
  | Never v cs => forall env', agree v env env' -> ~ Forall (meets env') cs
  end.

Definition nothing := Signed Any (int 0).

(** Facts by number. The binary digits of a number are its path, so an old fact is found as quickly as a new one. *)
Inductive store := Empty | Fork (here : fact) (even odd : store).

Fixpoint at_path (facts : store) (i : positive) : fact :=
  match facts, i with
  | Empty, _ => nothing
  | Fork x _ _, xH => x
  | Fork _ even _, xO j => at_path even j
  | Fork _ _ odd, xI j => at_path odd j
  end.
Definition lookup (facts : store) (i : N) := at_path facts (N.succ_pos i).

Fixpoint with_fact (facts : store) (i : positive) (x : fact) : store :=
  let '(here, even, odd) := match facts with Empty => (nothing, Empty, Empty) | Fork y a b => (y, a, b) end in
  match i with
  | xH => Fork x even odd
  | xO j => Fork here (with_fact even j x) odd
  | xI j => Fork here even (with_fact odd j x)
  end.

Definition for_all_facts (P : fact -> Prop) (facts : store) := forall i, P (at_path facts i).
Definition all_hold (env : N -> R) := for_all_facts (holds env).

Lemma with_fact_ok (P : fact -> Prop) x i : P nothing -> P x ->
  forall facts, for_all_facts P facts -> for_all_facts P (with_fact facts i x).
Proof.
  intros O X. assert (E : for_all_facts P Empty) by now intros [].
  induction i; intros [|y a b] H [j|j|]; cbn [with_fact at_path]; auto;
    try apply IHi; try intro k; first [apply E | apply (H (xI _)) | apply (H (xO _)) | apply (H xH)].
Qed.

Lemma empty_ok env : all_hold env Empty.
Proof. now intros []. Qed.

Lemma lookup_ok env facts i : all_hold env facts -> holds env (lookup facts i).
Proof. intro H. apply H. Qed.

Definition limit_of_all {A} (size : A -> N) := fold_right (fun a => N.max (size a)) 0%N.
Definition fact_limit (x : fact) :=
  match x with Signed _ p => limit p | Claim _ _ ps => limit_of_all limit ps | Never v _ => v end.

Lemma agree_values v env env' ps :
  agree v env env' -> (limit_of_all limit ps <= v)%N -> map (eval env') ps = map (eval env) ps.
Proof. intro A. induction ps; simpl; intro L; [easy|]. rewrite IHps, (agree_eval v env env'); easy || lia. Qed.

Lemma agree_holds v env env' x : agree v env env' -> (fact_limit x <= v)%N -> holds env x -> holds env' x.
Proof.
  intros A L H. destruct x; simpl in *; [now rewrite (agree_eval v env env') | now rewrite (agree_values v env env') |].
  intros other B. apply H. intros w W. rewrite B, A; easy || lia.
Qed.

(** A reason computes a polynomial together with its sign. Every identity of a certificate is one. *)
Inductive reason :=
| Use (i : N)               (* the [i]-th fact, counted from 0 *)
| Plain (p : poly)          (* of any sign, unless it is a constant *)
| Integer (n : Z)
| Square (p : poly)
| Plus (a b : reason)
| Times (a b : reason)
| Gap (a : reason)          (* p (p - 1) is not negative, for a whole p *)
| Rounded (a b : reason)    (* p - 1 is not negative, if p is whole and positive *)
| Instance (a : reason) (ps : list poly).   (* what uses no fact holds with any polynomials for its variables *)

Definition sign_of (p : poly) :=
  match p with Const (Qmake Z0 _) => Zero | Const (Qmake (Zpos _) _) => Positive | _ => Any end.

Definition sign_of_sum (s t : sign) :=
  match s, t with
  | Zero, _ => t
  | _, Zero => s
  | Positive, (Positive | Nonnegative) | Nonnegative, Positive => Positive
  | Nonnegative, Nonnegative => Nonnegative
  | Whole, Whole => Whole
  | Fractional, Whole => Fractional
  | _, _ => Any
  end.

Definition sign_of_product (s t : sign) :=
  match s, t with
  | Zero, _ | _, Zero => Zero
  | Positive, Positive => Positive
  | Positive, Nonnegative | Nonnegative, (Positive | Nonnegative) => Nonnegative
  | Whole, Whole => Whole
  | _, _ => Any
  end.

Fixpoint derive (facts : store) (r : reason) : sign * poly :=
  match r with
  | Use i => match lookup facts i with Signed s p => (s, p) | _ => (Any, int 0) end
  | Plain p => (sign_of p, p)
  | Integer n => (Whole, int n)
  | Square p => (Nonnegative, square p)
  | Plus a b => let (s, p) := derive facts a in let (t, q) := derive facts b in (sign_of_sum s t, add p q)
  | Times a b => let (s, p) := derive facts a in let (t, q) := derive facts b in (sign_of_product s t, mul p q)
  | Gap a => let (s, p) := derive facts a in (match s with Whole => Nonnegative | _ => Any end, sub (square p) p)
  | Rounded a b =>
      match derive facts a, derive facts b with
      | (Whole, p), (Positive, q) => (if is_zero (sub p q) then Nonnegative else Any, sub p (int 1))
      | _, _ => (Any, int 0)
      end
  | Instance a ps => let (s, p) := derive Empty a in (s, substitute ps p)
  end.

Lemma sign_of_ok env p : has (sign_of p) (eval env p).
Proof.
  destruct p as [[[|n|n] d]|]; try easy; [apply Rmult_0_l|].
  apply Rdiv_lt_0_compat; now apply IZR_lt.
Qed.
Lemma sign_of_sum_ok s t a b : has s a -> has t b -> has (sign_of_sum s t) (a + b).
Proof.
  destruct s, t; simpl; intros A B; try exact I; try lra; subst; rewrite ?Rplus_0_l, ?Rplus_0_r; try easy.
  - destruct A as [n ->], B as [m ->]. exists (n + m)%Z. now rewrite plus_IZR.
  - intros [n E]. destruct B as [m ->]. apply A. exists (n - m)%Z. rewrite minus_IZR. lra.
Qed.
Lemma sign_of_product_ok s t a b : has s a -> has t b -> has (sign_of_product s t) (a * b).
Proof.
  destruct s, t; simpl; intros A B; try exact I; try (subst; ring); try nra.
  destruct A as [n ->], B as [m ->]. exists (n * m)%Z. now rewrite mult_IZR.
Qed.

Lemma derive_ok env facts r : all_hold env facts ->
  forall s p, derive facts r = (s, p) -> has s (eval env p).
Proof.
  revert env facts. induction r; cbn [derive]; intros env facts H s q E.
  - pose proof (lookup_ok _ _ i H). destruct (lookup facts i); now injection E as <- <-.
  - injection E as <- <-. apply sign_of_ok.
  - injection E as <- <-. exists n. apply int_ok.
  - injection E as <- <-. evaluate. simpl. nra.
  - destruct (derive facts r1) eqn:A, (derive facts r2) eqn:B. injection E as <- <-.
    evaluate. apply sign_of_sum_ok; eauto.
  - destruct (derive facts r1) eqn:A, (derive facts r2) eqn:B. injection E as <- <-.
    evaluate. apply sign_of_product_ok; eauto.
  - destruct (derive facts r) as [[] p] eqn:A; injection E as <- <-; try easy.
    evaluate. destruct (IHr _ _ H _ _ A) as [n ->]. simpl. rewrite <- mult_IZR, <- minus_IZR. apply IZR_le. nia.
  - destruct (derive facts r1) as [[] p] eqn:A; try now injection E as <- <-.
    destruct (derive facts r2) as [[] p'] eqn:B; injection E as <- <-; try exact I.
    destruct (is_zero _) eqn:Z; [|exact I]. apply (is_zero_ok env) in Z. rewrite sub_ok in Z. evaluate.
    destruct (IHr1 _ _ H _ _ A) as [n N]. pose proof (IHr2 _ _ H _ _ B) as P. simpl in *.
    assert (0 < n)%Z by (apply lt_IZR; lra). assert (1 <= IZR n) by (apply IZR_le; lia). lra.
  - destruct (derive Empty r) eqn:A. injection E as <- <-. rewrite substitute_ok. eauto using empty_ok.
Qed.

(** The one way to close a case: a constant has a sign that it cannot have. *)
Definition is_absurd (s : sign) (p : poly) :=
  match s, sign_of (opp p) with
  | (Positive | Fractional), Zero | (Positive | Nonnegative | Zero), Positive => true
  | _, _ => false
  end.

Lemma is_absurd_ok env s p : is_absurd s p = true -> ~ has s (eval env p).
Proof.
  unfold is_absurd. pose proof (sign_of_ok env (opp p)) as S. rewrite opp_ok in S.
  destruct s, (sign_of (opp p)); try discriminate; simpl in *; intros _ H; try lra.
  apply H. exists 0%Z. lra.
Qed.
