C     A hot spot cools on a ring. DSSKYF factors the matrix once, and
C     DSSKYS solves with it at each implicit time step. Their error
C     messages would go to timestep.log, among the driver's own.
C
C         gfortran timestep_driver.f $(cxmlcompat flags) && ./a.out
C
C     timestep_driver.py is this program in Python.
      PROGRAM RING
      INTEGER N, NAU, LOG
      PARAMETER (N = 200, NAU = 3*N - 3, LOG = 11)
      INTEGER IAUDIA(N), IPARAM(100), IWRK(2*N), IERROR, J, ISTEP
      DOUBLE PRECISION AU(NAU), T(N), RPARAM(100), RWRK(1), HEAT
C
      OPEN (LOG, FILE = 'timestep.log', STATUS = 'UNKNOWN')
C     The last column closes the ring, so it reaches up to row 1.
      DO 10 J = 1, NAU
         AU(J) = 0D0
   10 CONTINUE
      DO 20 J = 1, N
         IAUDIA(J) = 2*J - 1
         IF (J .EQ. N) IAUDIA(J) = NAU
         AU(IAUDIA(J)) = 101D0
         IF (J .GT. 1) AU(IAUDIA(J) - 1) = -50D0
         T(J) = 0D0
   20 CONTINUE
      AU(NAU - N + 1) = -50D0
      T(1) = 1000D0
C
      CALL SETPAR(N, LOG, IPARAM, RPARAM)
      CALL DSSKYF(N, AU, IAUDIA, NAU, IPARAM, RPARAM, IWRK, RWRK,
     &            IERROR)
      IF (IERROR .NE. 0) STOP 1
C
      WRITE (6, '(A)') ' STEP    HOT SPOT    FAR SIDE  TOTAL HEAT'
      DO 40 ISTEP = 1, 40
         WRITE (LOG, '(A, I3)') 'TIME STEP', ISTEP
         CALL SETPAR(N, LOG, IPARAM, RPARAM)
         CALL DSSKYS(N, AU, IAUDIA, NAU, T, N, 1, IPARAM, RPARAM,
     &               IWRK, RWRK, IERROR)
         IF (IERROR .NE. 0) STOP 2
         HEAT = 0D0
         DO 30 J = 1, N
            HEAT = HEAT + T(J)
   30    CONTINUE
         IF (MOD(ISTEP, 10) .EQ. 0)
     &      WRITE (6, '(I5, 3F12.6)') ISTEP, T(1), T(N/2 + 1), HEAT
   40 CONTINUE
      CLOSE (LOG)
      STOP
      END
C
      SUBROUTINE SETPAR(N, IOUNIT, IPARAM, RPARAM)
      INTEGER N, IOUNIT, IPARAM(100), I
      DOUBLE PRECISION RPARAM(100)
      DO 10 I = 1, 100
         IPARAM(I) = 0
         RPARAM(I) = 0D0
   10 CONTINUE
      IPARAM(1) = 100
      IPARAM(2) = 100
      IPARAM(3) = 2*N
      IPARAM(4) = 0
      IPARAM(5) = IOUNIT
      IPARAM(6) = 2
      IPARAM(7) = 0
      IPARAM(8) = 1
      END
