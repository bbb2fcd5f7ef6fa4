! Heat conduction in a layered plate, by conjugate gradients preconditioned with HSL_MI28.
!
!     gfortran mi28_driver.f90 $(hslcompat flags) && ./a.out
!
! mi28_driver.py is this program in Python.
program mi28_driver
  use hsl_mi28_double
  implicit none
  integer, parameter :: wp = kind(1d0), side = 24, n = side**2
  type(mi28_control) :: control
  type(mi28_info) :: info
  type(mi28_keep) :: keep
  integer :: ptr(n + 1), row(3*n), nz, j, iteration
  real(wp) :: val(3*n), b(n), x(n), r(n), z(n), p(n), q(n), layer, rho, last_rho, alpha

  ! The lower triangle, by columns. Every other layer conducts 100 times as well.
  nz = 0
  do j = 1, n
    ptr(j) = nz + 1
    layer = 100.0_wp**mod((j - 1)/side, 2)
    call add(j, 2*layer + 2)
    if (mod(j, side) /= 0) call add(j + 1, -layer)
    if (j + side <= n) call add(j + side, -1.0_wp)
  end do
  ptr(n + 1) = nz + 1
  x = 1
  call multiply(x, b)

  call mi28_factorize(n, ptr, row, val, 5, 5, keep, control, info)
  if (info%flag < 0) error stop 'mi28_factorize failed'
  print '(a, i0, a, i0)', 'MI28: n = ', n, ', entries in L = ', keep%fact_ptr(n + 1) - 1

  x = 0
  r = b
  p = 0
  last_rho = 1
  do iteration = 1, n
    call mi28_precondition(n, keep, r, z, info)
    rho = dot_product(r, z)
    p = z + (rho/last_rho)*p
    call multiply(p, q)
    alpha = rho/dot_product(p, q)
    x = x + alpha*p
    r = r - alpha*q
    last_rho = rho
    if (norm2(r) <= 1e-8_wp*norm2(b)) exit
  end do
  call mi28_finalise(keep, info)

  print '(a, i0, a, es7.1)', 'CG took ', iteration, ' iterations to a relative residual of ', &
    norm2(r)/norm2(b)
  print '(a, es7.1)', 'Largest error in x: ', maxval(abs(x - 1))

contains

  subroutine add(i, value)
    integer, intent(in) :: i
    real(wp), intent(in) :: value
    nz = nz + 1
    row(nz) = i
    val(nz) = value
  end subroutine add

  ! y = A x
  subroutine multiply(x, y)
    real(wp), intent(in) :: x(n)
    real(wp), intent(out) :: y(n)
    integer :: i, j, k
    y = 0
    do j = 1, n
      do k = ptr(j), ptr(j + 1) - 1
        i = row(k)
        y(i) = y(i) + val(k)*x(j)
        if (i /= j) y(j) = y(j) + val(k)*x(i)
      end do
    end do
  end subroutine multiply
end program mi28_driver
