! Every skyline routine, in every storage mode, on a matrix whose solution is known.
program skyline
  use testing
  implicit none
  integer, parameter :: n = 5, nau = 12, ld = 7
  double precision, parameter :: solution(n) = [636, 619, 292, 74, 34], spare = -7
  integer :: mode, ip(100), iw(3*n), ierror, p(n + 1), size_u
  double precision :: rp(100), rw(3*n), au(19), auf(19), al(19), alf(19)
  double precision :: b(ld, 2), x(ld, 2), ferr(2), berr(2), anorm

  do mode = 1, 2
    call symmetric()
  end do
  do mode = 1, 3
    call unsymmetric()
  end do
  call finish()

contains

  subroutine load()
    au = spare
    size_u = nau
    if (mode == 1) then
      p = [1, 3, 5, 7, 12, -1]
      au(:nau) = [2, -2, 3, -2, 5, -3, 10, -1, 0, 0, 4, 10]
    else if (mode == 2) then
      p = [1, 2, 4, 6, 8, 13]
      au(:nau) = [2, 3, -2, 5, -2, 10, -3, 10, 4, 0, 0, -1]
    else
      size_u = 19
      p = [1, 4, 7, 10, 19, -1]
      au = [2, -2, -2, 3, -2, -2, 5, -3, -3, 10, -1, 0, 0, 4, -1, 0, 0, 4, 10]
    end if
    al = au
    auf = au
    alf = au
    b = spare
    b(:n, :) = 0
    b(2, :) = [1, 2]
    x = b
    call parameters()
  end subroutine

  subroutine parameters()
    ip = 0
    rp = 0
    ip(:8) = [100, 100, 3*n, 3*n, 6, 0, 1, mode]
    ierror = 1
  end subroutine

  subroutine check_solution(name)
    character(*), intent(in) :: name
    call check(ierror == 0, name//' succeeds')
    call check(all(abs(x(:n, 1) - solution) + abs(x(:n, 2) - 2*solution) < 1d-9), name//' solves')
    call check(all(x(n + 1:, :) == spare) .and. all(auf(size_u + 1:) == spare), name//' stays in')
  end subroutine

  subroutine symmetric()
    call load()
    ip(9) = 1
    call dsskyn(n, au, p, nau, ip, rp, iw, rw, ierror)
    anorm = rp(1)
    call check(ierror == 0 .and. anorm == 17, 'dsskyn')
    call parameters()
    rp(1) = 1d-12
    call dsskyf(n, auf, p, nau, ip, rp, iw, rw, ierror)
    call check(ierror == 0 .and. auf(merge(12, 8, mode == 1)) == 0.5d0, 'dsskyf')
    call parameters()
    call dsskys(n, auf, p, nau, x, ld, 2, ip, rp, iw, rw, ierror)
    call check_solution('dsskys')
    call parameters()
    rp(1) = anorm
    call dsskyc(n, auf, p, nau, ip, rp, iw, rw, ierror)
    call check(ierror == 0 .and. abs(rp(2) - 1701) < 1d-8, 'dsskyc')
    call parameters()
    ip(9) = 5
    x(1, :) = x(1, :) + 1d-3
    call dsskyr(n, au, auf, p, nau, b, ld, x, ld, ferr, berr, 2, ip, rp, iw, rw, ierror)
    call check_solution('dsskyr')

    call load()
    rp(1) = 1d-12
    call dsskyd(n, auf, p, nau, x, ld, 2, ip, rp, iw, rw, ierror)
    call check_solution('dsskyd')

    call load()
    rp(1) = 1d-12
    ip([10, 17]) = [1, 5]
    berr = 1
    call dsskyx(n, au, auf, p, nau, b, ld, x, ld, ferr, berr, 2, ip, rp, iw, rw, ierror)
    call check_solution('dsskyx')
    call check(abs(rp(4)*10**rp(5) - 1) < 1d-12 .and. all(berr < 1d-15), 'dsskyx reports')
  end subroutine

  subroutine unsymmetric()
    integer :: nal
    nal = merge(huge(1), nau, mode == 3) ! a dummy in mode 3
    call load()
    ip(9) = 1
    call duskyn(n, au, p, size_u, al, p, nal, ip, rp, iw, rw, ierror)
    anorm = rp(1)
    call check(ierror == 0 .and. anorm == 17, 'duskyn')
    call parameters()
    rp(1) = 1d-12
    call duskyf(n, auf, p, size_u, alf, p, nal, ip, rp, iw, rw, ierror)
    call check(ierror == 0, 'duskyf')
    call parameters()
    call duskys(n, auf, p, size_u, alf, p, nal, x, ld, 2, ip, rp, iw, rw, ierror)
    call check_solution('duskys')
    call parameters()
    ip(9) = 1
    rp(1) = anorm
    call duskyc(n, auf, p, size_u, alf, p, nal, ip, rp, iw, rw, ierror)
    call check(ierror == 0 .and. abs(rp(2) - 1701) < 1d-8, 'duskyc')
    call parameters()
    ip(10) = 5
    x(1, :) = x(1, :) + 1d-3
    call duskyr(n, au, auf, p, size_u, al, alf, p, nal, b, ld, x, ld, ferr, berr, 2, &
                ip, rp, iw, rw, ierror)
    call check_solution('duskyr')

    call load()
    rp(1) = 1d-12
    call duskyd(n, auf, p, size_u, alf, p, nal, x, ld, 2, ip, rp, iw, rw, ierror)
    call check_solution('duskyd')

    call load()
    rp(1) = 1d-12
    ip(14:15) = [5, 1]
    call duskyx(n, au, auf, p, size_u, al, alf, p, nal, b, ld, x, ld, ferr, berr, 2, &
                ip, rp, iw, rw, ierror)
    call check_solution('duskyx')

    if (mode /= 3) return
    call load()
    rp(1) = 1d-12
    call duskyd(n, auf, p, size_u, auf, p, size_u, x, ld, 2, ip, rp, iw, rw, ierror)
    call check_solution('duskyd, with AU again for the dummy AL,')
  end subroutine
end program
