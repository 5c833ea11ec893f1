(** * Polynomials with rational coefficients, and their values at real points *)

(** [Horner v a b] is [a * v + b]. The operations keep lower variables outermost, so equal polynomials
    cancel. Soundness does not rest on that order. *)
Inductive poly := Const (c : Q) | Horner (v : N) (a b : poly).

Fixpoint eval (env : N -> R) (p : poly) : R :=
  match p with Const c => Q2R c | Horner v a b => eval env a * env v + eval env b end.

(** Clearing denominators leaves many trailing zeros, which a product need not add up. *)
Fixpoint zmul_pos (n : Z) (m : positive) : Z :=
  match m with xO half => Z.double (zmul_pos n half) | _ => (n * Zpos m)%Z end.
Definition zmul (n m : Z) : Z :=
  match m with Z0 => 0%Z | Zpos p => zmul_pos n p | Zneg p => zmul_pos (- n) p end.
Lemma zmul_ok n m : zmul n m = (n * m)%Z.
Proof.
  assert (P : forall k p, zmul_pos k p = (k * Zpos p)%Z).
  { induction p; cbn [zmul_pos]; rewrite ?Z.double_spec, ?IHp; lia. }
  destruct m; cbn [zmul]; rewrite ?P; lia.
Qed.

(** Lowest terms cost more than they save. Nearly all numbers in a proof are whole, and those stay so. *)
Definition reduce (q : Q) : Q :=
  let quotient := inject_Z (Qnum q / Zpos (Qden q)) in if Qeq_bool quotient q then quotient else q.
Definition over_common_denominator (a b : Q) : Q :=
  let '(_, (d, e)) := Pos.ggcd (Qden a) (Qden b) in Qmake (Qnum a * Zpos e + Qnum b * Zpos d) (Qden a * e).
Definition qadd (a b : Q) : Q :=
  match a, b with Qmake n 1, Qmake m 1 => Qmake (n + m) 1 | _, _ => over_common_denominator a b end.
Definition qmul (a b : Q) : Q :=
  match a, b with Qmake n 1, Qmake m 1 => Qmake (zmul n m) 1 | _, _ => reduce (a * b) end.

Lemma reduce_ok q : Q2R (reduce q) = Q2R q.
Proof.
  apply Qeq_eqR. unfold reduce. destruct (Qeq_bool _ _) eqn:E; [now apply Qeq_bool_eq | easy].
Qed.
Lemma common_ok a b : Q2R (over_common_denominator a b) = Q2R a + Q2R b.
Proof.
  rewrite <- Q2R_plus. apply Qeq_eqR. destruct a as [n c], b as [m k]. unfold over_common_denominator, Qeq. simpl.
  pose proof (Pos.ggcd_correct_divisors c k) as D. destruct (Pos.ggcd c k) as (g & d & e), D as [-> ->].
  cbn [Qnum Qden]. rewrite !Pos2Z.inj_mul. ring.
Qed.
Lemma Q2R_whole n : Q2R (n # 1) = IZR n.
Proof. unfold Q2R; simpl; field. Qed.
Lemma qadd_ok a b : Q2R (qadd a b) = Q2R a + Q2R b.
Proof.
  destruct a as [n []], b as [m []]; unfold qadd; rewrite ?common_ok, ?Q2R_whole, ?plus_IZR; easy.
Qed.
Lemma qmul_ok a b : Q2R (qmul a b) = Q2R a * Q2R b.
Proof.
  destruct a as [n []], b as [m []]; unfold qmul; rewrite ?zmul_ok, ?reduce_ok, ?Q2R_mult, ?Q2R_whole, ?mult_IZR;
    easy.
Qed.

Definition int (n : Z) := Const (n # 1).
Definition var (v : N) := Horner v (int 1) (int 0).
Definition is_zero (p : poly) := match p with Const (Qmake Z0 _) => true | _ => false end.
Definition horner v a b := if is_zero a then b else Horner v a b.

Fixpoint add (p : poly) : poly -> poly :=
  fix add_to (q : poly) :=
    match p, q with
    | Const a, Const b => Const (qadd a b)
    | Const _, Horner w c d => Horner w c (add_to d)
    | Horner v a b, Const _ => Horner v a (add b q)
    | Horner v a b, Horner w c d =>
        match (v ?= w)%N with
        | Eq => horner v (add a c) (add b d)
        | Lt => Horner v a (add b q)
        | Gt => Horner w c (add_to d)
        end
    end.

Fixpoint scale (k : Q) (p : poly) :=
  match p with
  | Const c => if is_zero p then p else Const (qmul c k)
  | Horner v a b => horner v (scale k a) (scale k b)
  end.

Fixpoint times_var (v : N) (p : poly) :=
  match p with
  | Horner w a b => if (w <? v)%N then Horner w (times_var v a) (times_var v b) else Horner v p (int 0)
  | Const _ => horner v p (int 0)
  end.

Fixpoint mul (p q : poly) :=
  match p with
  | Const c => if is_zero p then p else scale c q
  | Horner v a b => add (times_var v (mul a q)) (mul b q)
  end.

(** Half the work of [mul p p]. *)
Fixpoint square (p : poly) :=
  match p with
  | Const c => Const (qmul c c)
  | Horner v a b => add (times_var v (add (times_var v (square a)) (mul (scale 2 a) b))) (square b)
  end.

Definition opp := scale (-1).
Definition sub p q := add p (opp q).
Fixpoint power p (k : nat) := match k with O => int 1 | S j => mul p (power p j) end.

Section Values.
  Variable env : N -> R.

  Lemma int_ok n : eval env (int n) = IZR n.
  Proof. apply Q2R_whole. Qed.
  Lemma var_ok v : eval env (var v) = env v.
  Proof. simpl. rewrite !Q2R_whole. ring. Qed.
  Lemma is_zero_ok p : is_zero p = true -> eval env p = 0.
  Proof. destruct p as [[[] d]|]; try easy. intros _. apply Rmult_0_l. Qed.
  Lemma horner_ok v a b : eval env (horner v a b) = eval env a * env v + eval env b.
  Proof. unfold horner. destruct (is_zero a) eqn:E; [rewrite (is_zero_ok _ E); ring | easy]. Qed.

  Lemma add_ok p q : eval env (add p q) = eval env p + eval env q.
  Proof.
    revert q. induction p as [k|v a IHa b IHb]; induction q as [l|w c _ d IHd].
    - apply qadd_ok.
    - simpl in *. rewrite IHd. ring.
    - simpl. rewrite IHb. simpl. ring.
    - simpl in *. destruct (N.compare_spec v w) as [->| |]; rewrite ?horner_ok; simpl;
        rewrite ?IHd, ?IHa, ?IHb; simpl; ring.
  Qed.
  Lemma scale_ok k p : eval env (scale k p) = Q2R k * eval env p.
  Proof.
    induction p; cbn [scale].
    - destruct (is_zero _) eqn:E; [rewrite (is_zero_ok _ E) | simpl; rewrite qmul_ok]; ring.
    - rewrite horner_ok, IHp1, IHp2. simpl. ring.
  Qed.
  Lemma times_var_ok v p : eval env (times_var v p) = eval env p * env v.
  Proof.
    induction p; cbn [times_var]; [rewrite horner_ok | destruct (_ <? _)%N]; cbn [eval];
      rewrite ?int_ok, ?IHp1, ?IHp2; ring.
  Qed.
  Lemma mul_ok p q : eval env (mul p q) = eval env p * eval env q.
  Proof.
    induction p; cbn [mul].
    - destruct (is_zero _) eqn:E; [rewrite (is_zero_ok _ E); ring | apply scale_ok].
    - rewrite add_ok, times_var_ok, IHp1, IHp2. simpl. ring.
  Qed.
  Lemma square_ok p : eval env (square p) = eval env p * eval env p.
  Proof.
    induction p; cbn [square eval]; [apply qmul_ok|].
    repeat rewrite ?add_ok, ?times_var_ok. rewrite mul_ok, scale_ok, Q2R_whole, IHp1, IHp2. ring.
  Qed.
  Lemma opp_ok p : eval env (opp p) = - eval env p.
  Proof. unfold opp. rewrite scale_ok, Q2R_whole. ring. Qed.
  Lemma sub_ok p q : eval env (sub p q) = eval env p - eval env q.
  Proof. unfold sub. now rewrite add_ok, opp_ok. Qed.
  Lemma power_ok p k : eval env (power p k) = eval env p ^ k.
  Proof. induction k; cbn [power pow]; [apply int_ok | now rewrite mul_ok, IHk]. Qed.
End Values.

Ltac evaluate :=
  repeat match goal with
  | |- context [eval ?e (int ?n)] => rewrite (int_ok e n)
  | |- context [eval ?e (var ?v)] => rewrite (var_ok e v)
  | |- context [eval ?e (add ?p ?q)] => rewrite (add_ok e p q)
  | |- context [eval ?e (sub ?p ?q)] => rewrite (sub_ok e p q)
  | |- context [eval ?e (mul ?p ?q)] => rewrite (mul_ok e p q)
  | |- context [eval ?e (opp ?p)] => rewrite (opp_ok e p)
  | |- context [eval ?e (square ?p)] => rewrite (square_ok e p)
  | |- context [eval ?e (power ?p ?k)] => rewrite (power_ok e p k)
  end.

(** Variable [v] becomes [values v], or the [v]-th of [ps]. *)
Fixpoint compose (values : N -> poly) (p : poly) :=
  match p with Const _ => p | Horner v a b => add (mul (values v) (compose values a)) (compose values b) end.
Lemma compose_ok env values p : eval env (compose values p) = eval (fun v => eval env (values v)) p.
Proof. induction p; cbn [compose eval]; [easy|]. evaluate. rewrite IHp1, IHp2. ring. Qed.
Definition image (ps : list poly) (v : N) := nth (N.to_nat v) ps (int 0).
Definition substitute (ps : list poly) := compose (image ps).
Lemma substitute_ok env ps p : eval env (substitute ps p) = eval (fun v => eval env (image ps v)) p.
Proof. apply compose_ok. Qed.

(** ** New variables: all from [limit p] on can be given any value without changing [p]. *)

Fixpoint limit (p : poly) : N :=
  match p with Const _ => 0%N | Horner v a b => N.max (N.succ v) (N.max (limit a) (limit b)) end.
Definition below (v : N) (p : poly) := (limit p <=? v)%N.
Definition agree (v : N) (env env' : N -> R) := forall w, (w < v)%N -> env' w = env w.
Definition update (env : N -> R) (v : N) (r : R) := fun w => if (w =? v)%N then r else env w.

Lemma agree_eval v env env' p : agree v env env' -> (limit p <= v)%N -> eval env' p = eval env p.
Proof. intro A. induction p; cbn [limit eval]; intro L; [easy|]. rewrite IHp1, IHp2, A; easy || lia. Qed.
Lemma update_agree env v r : agree v env (update env v r).
Proof. intros w L. unfold update. destruct (N.eqb_spec w v); [lia | easy]. Qed.
Lemma update_here env v r : update env v r v = r.
Proof. unfold update. now rewrite N.eqb_refl. Qed.
Lemma update_eval env v r p : below v p = true -> eval (update env v r) p = eval env p.
Proof. intro B. apply (agree_eval v); [apply update_agree | now apply N.leb_le]. Qed.
